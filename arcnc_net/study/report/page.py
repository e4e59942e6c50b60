"""One HTML page that needs no other file, no script and no network."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from arcnc_net import __version__
from arcnc_net.study.report.charts import Chart
from arcnc_net.study.tables import Sheet

PAGE_NAME = "report.html"
PLOTS_NAME = "plots"


@dataclass
class Page:
    title: str
    summary: str
    problems: Sequence[str] = ()
    remarks: Sequence[str] = ()
    facts: dict[str, str] = field(default_factory=dict)
    opening: dict[str, Sheet] = field(default_factory=dict)  # tables before the charts, by title
    charts: Sequence[Chart] = ()
    closing: dict[str, Sheet] = field(default_factory=dict)


def write_page(page: Page, folder: Path) -> Path:
    """The page, and each of its charts under plots/."""
    plots = folder / PLOTS_NAME
    plots.mkdir(parents=True, exist_ok=True)
    drawings = [(chart, chart.save(plots)) for chart in page.charts]
    templates = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["symbols"] = _with_subscripts
    html = templates.get_template("page.html.j2").render(page=page, drawings=drawings, version=__version__)
    path = folder / PAGE_NAME
    path.write_text(html, encoding="utf-8", errors="backslashreplace")
    return path


def _with_subscripts(text: str) -> Markup:
    return Markup(re.sub(r"\b([TWL])_(avg|max|r|v)\b", r"<i>\1</i><sub>\2</sub>", str(escape(text))))
