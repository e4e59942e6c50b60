"""What the manual links to exists, and what it quotes is what the commands print."""

import re
import shlex

import pytest

from tests.support.checkout import CHECKOUT
from tests.support.commands import arcnc

PAGES = sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|^    [^\n]*", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_readme_leads_to_every_page_and_every_figure_is_shown():
    readme, everything = (CHECKOUT / "README.md").read_text(), "".join(page.read_text() for page in PAGES)
    assert [page.name for page in CHECKOUT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
    assert [
        path.name for path in CHECKOUT.glob("docs/figures/*") if f"figures/{path.name}" not in everything
    ] == []


def test_the_architecture_names_files_that_exist():
    paths = re.findall(r"`(\w+/[\w/]+\.py)`", (CHECKOUT / "docs/architecture.md").read_text())
    assert len(paths) > 10 and [path for path in paths if not (CHECKOUT / "arcnc_net" / path).exists()] == []


def test_how_it_works_quotes_its_commands():
    page = (CHECKOUT / "docs/how-it-works.md").read_text()
    commands = re.findall(r"```sh\narcnc (.*)", page)
    printed = "".join(arcnc(*shlex.split(command)).out for command in commands)
    lines = {line.strip() for line in printed.splitlines()}
    quoted = [
        line.strip()
        for block in re.findall(r"```text\n(.*?)```", page, re.DOTALL)
        for line in block.splitlines()
    ]
    assert len(commands) == 2 and [line for line in quoted if line not in lines] == ["…"]
    assert (
        re.search(r"kernel headers +code +\S+ +(\d+)", printed)[1]
        == re.search(r"(\d+) bytes of headers", page)[1]
    )
