"""`--plugin`, which is read before any other option, since those may name what it brings."""

import click

from arcnc_net.registry import load_plugin


def _load(_ctx: click.Context, _option: click.Parameter, files: tuple[str, ...]) -> None:
    for file in files:
        load_plugin(file)


plugin_option = click.option(
    "--plugin",
    metavar="FILE",
    multiple=True,
    is_eager=True,
    expose_value=False,
    callback=_load,
    help="Run this Python file, which adds a scheme or a congestion controller. Repeatable.",
)
