"""The command line: a thin layer over the functions of `cosim`."""

import os
import signal
import sys
from typing import Annotated

import typer

from buildings.errors import InputError, RunError
from buildings.runtime.threads import THREAD_CAPS
from cosim.cli import bench, bill, files, identify, points, serve, study

app = typer.Typer(
    help="Test building controllers against real building physics.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("building-cosim"))
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    pass


app.command("list")(files.list_all)
app.command()(bench.bench)
app.command(cls=identify.WithLists)(identify.identify)
app.command()(study.study)
app.command()(bill.bill)
app.command()(serve.serve)
app.command()(files.init)
app.command()(files.inspect)
app.command()(points.points)
app.command()(files.report)


def main() -> None:
    """Run the command line. Bad input exits with status 2, and a failed run with 1."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # save and clean up, as for Ctrl-C
    for name, cap in THREAD_CAPS.items():  # before NumPy starts a thread for each core
        os.environ.setdefault(name, cap)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        app(prog_name="cosim")
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:  # such as a full disk, wherever it strikes
        place = f"{error.filename}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
