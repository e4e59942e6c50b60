"""The live page in Debian's Chromium."""

import contextlib
import http.client
import json
import re
import shutil

from tests.support.commands import wait_until
from tests.support.needs import need


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, url):
        self.driver.get(url)
        wait_until(self.nodes)
        return self

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def text(self, selector):
        return self.driver.execute_script("return document.querySelector(arguments[0]).textContent", selector)

    def _each(self, selector, expression):
        script = f"return [...document.querySelectorAll(arguments[0])].map((each) => {expression})"
        return self.driver.execute_script(script, selector)

    def nodes(self):
        """By name, each one's state."""
        return dict(self._each("#network .node", "[each.dataset.node, each.dataset.state]"))

    def kernel_lengths(self):
        """By link, those of its edges."""
        links = self._each("#network .link", "each.dataset.terms")
        return {index: list(map(int, terms.split())) for index, terms in enumerate(links) if terms}

    def badges(self):
        return [text for text in self._each("#network .badge", "each.textContent") if text]

    def formulas(self):
        """Those of the chosen link, spelled as `arcnc explain` does."""
        spelling = """[...each.childNodes].filter((part) => part.className !== "hint").map((part) => (
            {SUB: `[${part.textContent}]`, SUP: `^${part.textContent}`}[part.nodeName] ?? part.textContent
        ))"""
        return dict("".join(parts).split("(z) = ") for parts in self._each(".formula", spelling))

    def wait_for_code(self, epoch):
        wait_until(lambda: re.match(rf"Epoch {epoch} .*Its code was built", self.text("#sentence")))

    def recording(self):
        return json.loads(self.text("#recording"))

    def epochs(self):
        return self._each("#epoch option", "each.textContent")

    def problems(self):
        """Errors of its scripts, and whatever its policy has refused. A server that has ended is none."""
        lines = [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]
        return [line for line in lines if "net::ERR_" not in line]


@contextlib.contextmanager
def browser(width=1400, height=900):
    from selenium import webdriver

    need(shutil.which("chromium") and shutil.which("chromedriver"), "chromium or chromium-driver is missing")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = (
        "headless no-sandbox disable-gpu disable-dev-shm-usage disable-background-networking no-proxy-server"
    )
    for flag in *flags.split(), "hide-scrollbars", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1":
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        yield Page(driver)


def page_address(port):
    """The address of the page, once it is served."""

    def answers():
        """Docker accepts a connection to a published port before the container listens."""
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        with contextlib.suppress(OSError), contextlib.closing(connection):
            connection.request("GET", "/")
            return connection.getresponse().read()

    wait_until(answers)
    return f"http://127.0.0.1:{port}/"


def reported_lengths(report, epoch):
    """The same as `Page.kernel_lengths`, from the report of a run."""
    entries = [each for node in report["nodes"].values() for each in node["epochs"] if each["epoch"] == epoch]
    lengths = {}
    for edge in sorted((edge for entry in entries for edge in entry["edges"]), key=lambda edge: edge["edge"]):
        lengths.setdefault(edge["link"], []).append(edge["terms"])
    return lengths
