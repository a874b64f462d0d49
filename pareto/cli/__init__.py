"""The `pareto` command. Its modules import only typer and the standard library at the top."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from pareto import __version__
from pareto.errors import IncompleteError, InputError, ParetoError

# Each command and its module here, which defines `command`; its docstring is the help.
COMMANDS = {
    "list": "listing",
    "front": "front",
    "compare": "compare",
    "plot": "plot",
    "choose": "choose",
    "init": "init",
    "robustness": "robustness",
    "study": "study",
    "validate": "validate",
}


def run(arguments: Sequence[str]) -> int:
    """Run one command in this process and return its exit code."""
    # Plain help, since loading rich would double the time that it takes to appear.
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_overview)
    for name, module in COMMANDS.items():
        app.command(name)(_with_exit_codes(import_module(f"pareto.cli.{module}").command))
    try:
        typer.main.get_command(app).main(list(arguments) or ["--help"], prog_name="pareto")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def main() -> None:
    """The console entry point."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = _fail("Interrupted.", IncompleteError.exit_code)
    except Exception as error:
        if os.environ.get("PARETO_TRACEBACK"):
            raise
        # Python's own code, 1, would read as "infeasible".
        code = _fail(
            f"Unexpected {type(error).__name__}: {error}. Set PARETO_TRACEBACK=1 to see where.",
            IncompleteError.exit_code,
        )
    runs = sys.modules.get("pareto.run")
    if runs and runs.busy():
        # A solver that is still winding down would hold up, or crash, an orderly exit.
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(code)
    sys.exit(code)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pareto {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Efficient frontiers of expected cost against risk, with a proof for each point.

    Exit codes: 0 complete; 1 infeasible or unbounded; 2 bad input; 3 incomplete.
    """


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**options: Any) -> None:
        try:
            return command(**options)
        except ParetoError as error:
            code = _fail(str(error), error.exit_code)
        except KeyboardInterrupt:
            code = _fail("Interrupted.", IncompleteError.exit_code)
        except MemoryError:
            code = _fail("Out of memory; use fewer --jobs or a smaller model.", 3)
        except BrokenPipeError:
            # The reader left, as `head` does; the flush at exit must not complain either.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            code = IncompleteError.exit_code
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            code = _fail(f"{place}{error.strerror or error}.", InputError.exit_code)
        raise typer.Exit(code)

    return guarded


def _fail(message: str, code: int) -> int:
    typer.echo(f"Error: {message}", err=True)
    return code
