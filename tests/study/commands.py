"""`arcnc` inside the test's own process, which spares each call the import of the plotting libraries."""

import json

from click.testing import CliRunner

from arcnc_net.cli.main import arcnc


def invoke(*arguments):
    result = CliRunner().invoke(arcnc, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def as_json(*arguments):
    return json.loads(invoke(*arguments, "--json"))
