"""`arcnc keygen`"""

from pathlib import Path

import click

from arcnc_net.daemon.network.keyfile import write_key


@click.command("keygen")
@click.argument("file", type=click.Path(path_type=Path))
def command(file: Path) -> None:
    """Write a new shared key to FILE, readable by you alone."""
    write_key(file)
    click.echo(
        f"Wrote {file}. Give every node a copy, and name it in `key_file:` or with --key-file.", err=True
    )
