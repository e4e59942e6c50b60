"""What the page of a sweep holds."""

from collections import Counter

from arcnc_net.study.paper import stated_sheet
from arcnc_net.study.report.page import Page
from arcnc_net.study.report.paper_charts import paper_charts
from arcnc_net.study.report.sweep_charts import sweep_charts
from arcnc_net.study.sweep import views
from arcnc_net.study.sweep.records import is_mishap
from arcnc_net.study.sweep.results import Results

_CAUSES_SHOWN = 5
_SIMULATED = ("topology", "scheme", "field", "delays", "edges", "rate_limit")


def sweep_page(results: Results) -> Page:
    causes = Counter(run["error"] for run in results.runs if is_mishap(run))
    page = Page(
        title=results.name,
        summary=views.caption(results),
        problems=[f"{count:,} failed: {cause}" for cause, count in causes.most_common(_CAUSES_SHOWN)],
        facts=_shared_settings(results),
        closing=views.sweep_sheets(results),
    )
    if results.paper:
        page.title = "The paper's figures"
        page.opening = {"Stated values": stated_sheet(results)}
        page.charts = paper_charts(results)
    else:
        page.charts = sweep_charts(results)
    return page


def _shared_settings(results: Results) -> dict[str, str]:
    return {
        views.setting_name(key): views.setting_value(key, value)
        for key, value in results.own_points[0].settings.items()
        if value and len(views.grouped(results.own_points, [key])) == 1
        if results.testbed != "simulator" or key in _SIMULATED or views.is_option(key)
    }
