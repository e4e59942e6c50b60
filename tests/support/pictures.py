"""python -m tests.support.pictures: takes the manual's pictures of the live page anew."""

import signal
import socket
import tempfile
import time
from pathlib import Path

from selenium.webdriver import Keys

from tests.support.browser import browser, page_address
from tests.support.checkout import CHECKOUT
from tests.support.commands import Command, invoke
from tests.support.ports import free_port

FIGURES = CHECKOUT / "docs/figures"
SHUTTLE = "shuttle", "--field=2", "--delay=20ms", "--bandwidth=10Mbit"
UNMARK = "for (const each of document.querySelectorAll('.active')) each.classList.remove('active')"


def go_to(page, words):
    """The first step whose sentence has these words."""
    slider = page.find("#step")
    slider.send_keys(Keys.HOME)
    for _ in range(int(slider.get_attribute("max"))):
        slider.send_keys(Keys.RIGHT)
        if words in page.text("#sentence"):
            page.driver.execute_script("document.activeElement.blur()")
            return
    raise LookupError(words)


def live_page():
    port = free_port(kind=socket.SOCK_STREAM)
    options = "--seed=1", "--input=cbr:100kbit,duration=forever", f"--watch={port}"
    with browser(1400, 850) as page, Command("run", *SHUTTLE, *options) as run:
        page.open(page_address(port))
        page.wait_for_code(0)
        time.sleep(10)
        page.find('[data-link="4"]').send_keys(Keys.ENTER)
        go_to(page, "v2 freezes")
        page.driver.save_screenshot(str(FIGURES / "live-page.png"))
        run.process.send_signal(signal.SIGINT)
        run.finish()


def steps_of_a_code():
    with tempfile.TemporaryDirectory() as folder, browser(1300, 860) as page:
        invoke(
            "run",
            *SHUTTLE,
            "--seed=34",
            "--input=cbr:100kbit",
            "--clock=virtual",
            "--trace",
            "--output",
            folder,
        )
        invoke("report", folder)
        page.open((Path(folder) / "replay.html").as_uri())
        page.find("#step").send_keys(Keys.HOME, Keys.END)
        page.driver.execute_script(UNMARK)
        page.find("#canvas").screenshot(str(FIGURES / "code-built.png"))
        for name, words in ("code-not-yet", 'r1 says "not yet"'), ("code-ack", "The ACK of r2 reaches v3"):
            go_to(page, words)
            page.find("#canvas").screenshot(str(FIGURES / f"{name}.png"))


if __name__ == "__main__":
    live_page()
    steps_of_a_code()
