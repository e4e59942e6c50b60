"""`arcnc schemes`: what is on offer, and whether a scheme does what every scheme must."""

import inspect
import json
from typing import Any

import click

from arcnc_net.cli.options import json_option, scheme_option, seed_option
from arcnc_net.cli.plugins import plugin_option
from arcnc_net.registry import CONTROLLERS, SCHEMES
from arcnc_net.topology.model import setting_text
from arcnc_net.topology.schemes import parse_registered


@click.group("schemes", invoke_without_command=True)
@plugin_option
@json_option
@click.pass_context
def command(context: click.Context, as_json: bool) -> None:
    """List the schemes with their options, and the congestion controllers."""
    if context.invoked_subcommand:
        return
    schemes = [_describe(name) for name in SCHEMES]
    if as_json:
        controllers = [{"name": name, "origin": CONTROLLERS.origin(name)} for name in CONTROLLERS]
        click.echo(json.dumps({"schemes": schemes, "controllers": controllers}))
        return
    width = max(map(len, SCHEMES)) + 2
    for scheme in schemes:
        origin = "" if scheme["name"] in SCHEMES.built_in else f" (from {scheme['origin']})"
        click.echo(f"{scheme['name']:<{width}}{scheme['summary']}{origin}")
        for key, option in scheme["options"].items():
            words = f"{key}={setting_text(option['default'])}", option["help"], f"It is {option['range']}."
            click.echo(f"{'':<{width + 2}}{'  '.join(filter(None, words))}")
    click.echo(f"\nCongestion controllers: {', '.join(CONTROLLERS)}.")


@command.command()
@click.argument("name")
@plugin_option
@scheme_option
@seed_option
@json_option
def check(name: str, scheme_options: tuple[tuple[str, str], ...], seed: int | None, as_json: bool) -> None:
    """Try the scheme NAME on small networks, on the virtual clock. Exits with 1 if it fails any trial."""
    from arcnc_net.cli.sim import pick_seed
    from arcnc_net.study.trials import try_scheme

    name, seed = parse_registered(name, SCHEMES), pick_seed() if seed is None else seed
    verdicts = []
    for verdict in try_scheme(name, scheme_options, seed):
        verdicts.append(verdict)
        if not as_json:
            click.echo(f"{'FAILED' if verdict.problem else 'ok':<8}{verdict.trial}")
            if verdict.problem:
                click.echo(f"{'':<8}  {verdict.problem}")
    failed = sum(bool(verdict.problem) for verdict in verdicts)
    if as_json:
        trials = [verdict._asdict() for verdict in verdicts]
        click.echo(json.dumps({"scheme": name, "seed": seed, "ok": not failed, "trials": trials}))
    else:
        result = f"fails {failed} of the trials" if failed else f"passes all {len(verdicts)} trials"
        click.echo(f"{name} {result}, with seed {seed}.")
    raise SystemExit(1 if failed else 0)


def _describe(name: str) -> dict[str, Any]:
    scheme = SCHEMES[name]
    return {
        "name": name,
        "summary": inspect.cleandoc(scheme.__doc__ or "").partition("\n")[0],
        "origin": SCHEMES.origin(name),
        "layout": scheme.layout,
        "options": {
            key: {"default": option.default, "help": option.help, "range": option.range}
            for key, option in scheme.options.items()
        },
    }
