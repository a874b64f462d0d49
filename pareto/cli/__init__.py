"""The `pareto` command. Its modules import only typer and the standard library at the top."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from pareto.cli.commands import ABOUT, fail
from pareto.cli.commands import COMMANDS as COMMANDS
from pareto.errors import IncompleteError


def run(arguments: Sequence[str]) -> int:
    """Run one command in this process and return its exit code."""
    # Importing typer takes several times as long as all the rest of this answer.
    if list(arguments) in ([], ["-h"], ["--help"]):
        print(_overview())
        return 0
    from pareto.cli.app import dispatch

    return dispatch(list(arguments))


def main() -> None:
    """The console entry point."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Intel's Fortran library, in some Windows builds of SciPy, would end the process at Ctrl-C.
    os.environ.setdefault("FOR_DISABLE_CONSOLE_CTRL_HANDLER", "1")
    if hasattr(signal, "SIGBREAK"):
        signal.signal(signal.SIGBREAK, lambda *_: signal.raise_signal(signal.SIGINT))
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = fail("Interrupted.", IncompleteError.exit_code)
    except Exception as error:
        if os.environ.get("PARETO_TRACEBACK"):
            raise
        # Python's own code, 1, would read as "infeasible".
        code = fail(
            f"Unexpected {type(error).__name__}: {error}. Set PARETO_TRACEBACK=1 to see the "
            "traceback.",
            IncompleteError.exit_code,
        )
    runs = sys.modules.get("pareto.runtime.run")
    if runs and runs.busy():
        # A solver that is still winding down would hold up, or crash, an orderly exit.
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(code)
    sys.exit(code)


def _overview() -> str:
    commands = "\n".join(f"  {name:<12}{summary}" for name, (_, summary) in COMMANDS.items())
    return (
        f"Usage: pareto COMMAND [OPTIONS]\n\n{ABOUT}\n\nCommands:\n{commands}\n\n"
        "`pareto COMMAND --help` lists its options. `pareto --version` shows the version."
    )
