"""`arcnc`: finds the command, and turns errors into exit codes."""

import importlib
import io
import os
import sys

import click

from arcnc_net import __version__
from arcnc_net.cli.plugins import plugin_option
from arcnc_net.errors import InputError, TransferError, UnavailableError
from arcnc_net.registry import blame

COMMANDS = (
    "run", "node", "check", "compose", "mininet", "status", "watch", "keygen",
    "topo", "schemes", "sim", "explain", "sweep", "report",
)  # fmt: skip


class LazyCommands(click.Group):
    """Imports only the command that runs, so that a node never loads the plotting libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"arcnc_net.cli.{cmd_name}").command
        return command


def _print_version(ctx: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted:
        from arcnc_net.native import describe

        click.echo(f"arcnc {__version__} ({describe()})")
        ctx.exit()


@click.group(cls=LazyCommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version, and which arithmetic is active.",
)
@plugin_option
def arcnc() -> None:
    """Multicast over UDP with Adaptive Random Convolutional Network Coding."""


def main() -> None:
    # Nothing here calls BLAS, whose idle threads would cost each node memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # node names come in any script, and terminals do not
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arcnc(prog_name="arcnc")
    except (InputError, TransferError) as error:
        click.echo(str(error), err=True)
        if isinstance(error, UnavailableError):
            sys.exit(error.EXIT_CODE)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except Exception as error:
        if (line := blame(error)) is None:
            raise
        sys.exit(line)
