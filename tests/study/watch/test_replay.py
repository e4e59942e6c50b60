"""The page as one file, from runs on the virtual clock."""

import json
import re

import pytest
from selenium.webdriver import ActionChains, Keys

from arcnc_net.study.watch.replay import write_replay
from tests.support.browser import reported_lengths
from tests.support.commands import arcnc, as_json, invoke, wait_until

pytestmark = pytest.mark.xdist_group("browser")

LIVE = "--delay", "10ms", "--bandwidth", "10Mbit", "--input", "cbr:200kbit,duration=4s"
SHUTTLE = "shuttle", "--field", 2


def replay(page, folder, *arguments):
    report = as_json("run", *arguments, "--clock", "virtual", "--trace", "--output", folder)
    page.open(write_replay(report, folder / "traces", folder).as_uri())
    return report


def press(page, *keys):
    ActionChains(page.driver).send_keys(*keys).perform()


def tab_to(page, name):
    for _ in range(40):
        press(page, Keys.TAB)
        if page.driver.switch_to.active_element.get_attribute("id") == name:
            return
    pytest.fail(f"the keyboard does not reach #{name}")


@pytest.mark.parametrize("seed", [1, 2])
def test_its_kernels_are_those_of_explain_and_of_the_report(page, tmp_path, seed):
    report = replay(page, tmp_path, *SHUTTLE, *LIVE, "--seed", seed)
    assert page.kernel_lengths() == reported_lengths(report, 0)
    shown = {}
    for link in range(10):
        page.find(f'[data-link="{link}"]').send_keys(Keys.ENTER)
        shown |= page.formulas()
    explained = as_json("explain", *SHUTTLE, "--seed", seed)["steps"][-1]["kernels"]
    assert len(explained) == 10
    for name, polynomial in explained.items():
        # A node goes on drawing terms while the ACK is on its way. `explain` stops at once.
        assert terms(polynomial) <= terms(shown[name])
        longest = max(report["sinks"][sink]["first_decoding_step"] for sink in ("r1", "r2"))
        assert all(power > longest for _, power in terms(shown[name]) - terms(polynomial))


def terms(polynomials):
    """Over GF(2): each term's place in the vector, and its power."""
    return {
        (place, 0 if term == "1" else int(term.removeprefix("z").removeprefix("^") or 1))
        for place, polynomial in enumerate(polynomials.strip("()").split(","))
        for term in polynomial.replace("+", " ").split()
        if term != "0"
    }


def test_the_keyboard_alone_plays_the_code_step_by_step(page, tmp_path):
    replay(page, tmp_path, *SHUTTLE, *LIVE, "--seed", 1)
    tab_to(page, "play")
    press(page, Keys.ENTER)
    wait_until(lambda: " of " in page.text("#sentence"))
    press(page, Keys.ENTER)
    assert page.text("#play") == "Play"
    tab_to(page, "step")
    press(page, Keys.HOME)
    assert "No term has been drawn yet" in page.text("#sentence")
    sentences, signs = [], set()
    for _ in range(int(page.find("#step").get_attribute("max"))):
        press(page, Keys.RIGHT)
        sentences.append(page.text("#sentence"))
        signs |= {badge[-1] for badge in page.badges()}
    story = "s draws the first term", 'r2 says "not yet"', "r2 can decode at step 6", "ACK of r2 reaches s"
    story += "s freezes", "s stops sending the header"
    places = [next(place for place, text in enumerate(sentences) if words in text) for words in story]
    assert places == sorted(places)
    assert {"+", "h", "✓"} <= signs


def test_the_charts_agree_with_the_report(page, tmp_path):
    report = replay(page, tmp_path, *SHUTTLE, *LIVE, "--seed", 1)
    steady = [point for point in page.recording()["points"] if 2500 < point["ms"] < 4000]
    worst = max(report["sinks"].values(), key=lambda sink: sink["latency_ms"]["p50"])
    assert len(steady) > 20
    for point in steady:
        assert point["capacity"] == report["capacity_bps"]
        assert point["floor"] == pytest.approx(worst["latency_floor_ms"])
        assert point["latency"] == pytest.approx(worst["latency_ms"]["p50"], rel=0.1)
    assert sum(point["goodput"] for point in steady) / len(steady) == pytest.approx(200e3, rel=0.1)


@pytest.mark.parametrize("scheme", ["trees", "generations"])
def test_other_schemes_get_the_network_and_the_charts(page, tmp_path, scheme):
    replay(page, tmp_path, "butterfly", *LIVE, "--scheme", scheme)
    assert len(page.nodes()) == 7 and not page.badges() and not page.find("#player").is_displayed()
    assert page.find("#latency .chart > .line-0").get_attribute("d").count("L") > 20


def test_a_node_that_is_cut_off_for_a_while_shows_as_down_and_then_up(page, tmp_path):
    events = "events: [{at: 2s, node: v1, state: down}, {at: 5s, node: v1, state: up}]\n"
    (tmp_path / "net.yaml").write_text(invoke("topo", "shuttle") + events)
    replay(
        page, tmp_path / "out", tmp_path / "net.yaml", "--delay", "5ms", "--input", "cbr:50kbit,duration=8s"
    )
    page.find("#time").send_keys(Keys.HOME)
    states = []
    for _ in range(12):
        press(page, Keys.PAGE_UP)
        states.append(page.nodes()["v1"])
    assert re.fullmatch("(up )+(down )+(up )+done( done)*", " ".join(states)) and len(page.epochs()) >= 3


def test_names_stay_text_and_nothing_is_loaded(page, tmp_path):
    source, sink, title = "<img src=x onerror=a()>", "__proto__", "</script><h1>&amp;"
    network = {
        "name": title,
        "nodes": {source: "source", sink: "sink"},
        "links": [{"from": source, "to": sink}],
    }
    (tmp_path / "net.yaml").write_text(json.dumps(network))
    replay(page, tmp_path / "out", tmp_path / "net.yaml", *LIVE)
    page.find("#tables summary").click()
    assert set(page.nodes()) == {source, sink} and page.text("h1") == title
    wait_until(lambda: source in page.text("#table-space"))
    assert page.driver.execute_script(
        "return [document.images.length, performance.getEntriesByType('resource')]"
    ) == [0, []]


def test_a_damaged_trace_still_gives_a_replay(page, tmp_path):
    report = replay(page, tmp_path, *SHUTTLE, *LIVE, "--seed", 1)
    trace = tmp_path / "traces/s.jsonl"
    odd = [
        [],
        {"event": "reading"},
        {"event": "plan", "node": "s", "ms": 1, "epoch": 9, "edges": [[99, [], []]]},
    ]
    trace.write_bytes(
        trace.read_bytes() + "\n".join(map(json.dumps, odd)).encode() + b'\n\xff\n{"node": "s", "ev'
    )
    assert "lacks 5 of the lines" in arcnc("report", tmp_path).err
    assert page.open((tmp_path / "replay.html").as_uri()).kernel_lengths() == reported_lengths(report, 0)
