import os

import pytest


def need(condition, reason):
    """Skip a test whose tools are missing. CI installs them all, so there a skip is a failure."""
    if not condition:
        (pytest.fail if os.environ.get("ARCNC_REQUIRE_ALL") == "1" else pytest.skip)(reason)
