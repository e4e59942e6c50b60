"""Installed as users install it, away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import yaml

from arcnc_net import __version__
from tests.support.checkout import CHECKOUT, copy_checkout
from tests.support.commands import arcnc
from tests.support.needs import need
from tests.support.transfers import assert_delivered


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def wheel(checkout):
    """Built from the source distribution, so that a file missing from either shows."""
    run(sys.executable, "-m", "build", "--no-isolation", checkout)
    return next((checkout / "dist").glob("*.whl"))


def git_url(checkout):
    need(shutil.which("git"), "git is not installed")
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    for command in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "--message=All"]):
        run("git", *command, cwd=checkout)
    return f"git+{checkout.as_uri()}"


@pytest.mark.long
@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_copy_delivers_the_python_executable(package, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    checkout = copy_checkout(tmp_path / "checkout")
    python = tmp_path / "venv/bin/python"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    # The dependencies are borrowed. A path line runs no .pth file there, so the editable install stays out.
    site = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    run(python, "-m", "pip", "install", *options, package(checkout), cwd=tmp_path)
    shutil.rmtree(checkout)

    where = run(python, "-c", "import arcnc_net.native._speedups as c; print(c.__file__)", cwd=tmp_path)
    assert Path(where).is_relative_to(site) and not site.is_relative_to(CHECKOUT)
    program = [python.with_name("arcnc")]
    result = arcnc(
        "run", "shuttle", "--input", sys.executable, "--output", "out", program=program, cwd=tmp_path
    )
    assert result.code == 0
    assert_delivered(Path(sys.executable), tmp_path / "out", ["r1", "r2"])


def test_the_citation_names_this_release():
    assert yaml.safe_load((CHECKOUT / "CITATION.cff").read_bytes())["version"] == __version__
