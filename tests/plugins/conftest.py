import pytest

from tests.support.checkout import CHECKOUT


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path, monkeypatch):
    """Each test has its own copy of the examples."""
    monkeypatch.chdir(tmp_path)
    for name in "sparse.py", "fountain.py":
        (tmp_path / name).write_text((CHECKOUT / "examples" / name).read_text())
