"""Reading a command's arguments, and turning its errors into exit codes."""

import errno
import os
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from inspect import getdoc
from typing import Annotated, Any

import typer

from pareto import __version__
from pareto.cli.commands import ABOUT, COMMANDS, fail
from pareto.errors import IncompleteError, InputError, ParetoError
from pareto.io import system


def dispatch(arguments: list[str]) -> int:
    # Plain help, since loading rich would double the time that it takes to appear.
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.callback(help=ABOUT, context_settings={"help_option_names": ["-h", "--help"]})(_options)
    for name in arguments[:1] if arguments[0] in COMMANDS else COMMANDS:
        module, summary = COMMANDS[name]
        command = import_module(f"pareto.cli.{module}").command
        app.command(name, help=f"{summary}\n\n{getdoc(command) or ''}")(_with_exit_codes(command))
    try:
        typer.main.get_command(app).main(arguments, prog_name="pareto")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pareto {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """The options that come before a command."""


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**options: Any) -> None:
        try:
            return command(**options)
        except ParetoError as error:
            code = fail(str(error), error.exit_code)
        except KeyboardInterrupt:
            code = fail("Interrupted.", IncompleteError.exit_code)
        except MemoryError:
            advice = "Out of memory. Use fewer --jobs, or a smaller model."
            code = fail(advice, IncompleteError.exit_code)
        except OSError as error:
            if _is_closed_pipe(error):
                # The reader left, as `head` does; the flush at exit must not complain either.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                code = IncompleteError.exit_code
            else:
                place = f"{error.filename}: " if error.filename else ""
                code = fail(f"{place}{error.strerror or error}.", InputError.exit_code)
        raise typer.Exit(code)

    return guarded


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as an invalid argument."""
    invalid = system.WINDOWS and error.errno == errno.EINVAL and error.filename is None
    return invalid or isinstance(error, BrokenPipeError)
