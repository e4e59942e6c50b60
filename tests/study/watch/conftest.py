import pytest

from tests.support.browser import browser


@pytest.fixture(scope="package")
def chromium():
    with browser() as page:
        yield page


@pytest.fixture
def page(chromium):
    yield chromium
    problems = chromium.problems()
    chromium.driver.get("about:blank")
    assert problems == []
