"""The `invcount` command. Commands import their heavy work only once they run."""

import atexit
import gc
import io
import sys
from typing import Annotated, NoReturn

import typer

import invcount
from invcount.cli.count import count
from invcount.cli.demo import demo
from invcount.cli.inspect import inspect
from invcount.cli.plan import plan
from invcount.cli.simulate import simulate
from invcount.errors import InputError
from invcount.support.printable import printable
from invcount.support.termination import ending_tidily

_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    pretty_exceptions_enable=False,
    # Plain help starts faster, and never reads users' text as markup.
    rich_markup_mode=None,
)
app.command()(count)
app.command()(demo)
app.command()(inspect)
app.command()(simulate)
app.command()(plan)


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Count the invisible particles in missing-energy events. Try `invcount demo`."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"invcount {invcount.__version__}" if version else context.get_help())
        raise typer.Exit


def main() -> None:
    """Run the command line, and end with a short message on any fault that is the user's to fix."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A legacy terminal encoding has no Greek letters.
        sys.stdout.reconfigure(errors="replace")
    # Python would search the libraries' million objects for garbage many times, and at its exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        with ending_tidily():
            app(prog_name="invcount")
    except InputError as error:
        _fail(error.with_flags or str(error))
    except OSError as error:
        _fail(str(error))
    except MemoryError:
        _fail("out of memory. Lower --jobs, or free some memory.")
    except KeyboardInterrupt:
        sys.exit(130)


def _fail(message: str) -> NoReturn:
    lines = [line.strip() for line in printable(message).splitlines()]
    typer.echo("error: " + "\n       ".join(lines), err=True)
    sys.exit(2)
