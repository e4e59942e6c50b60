from pathlib import Path


def edit(file, old, new):
    """Return the number of the line that has changed."""
    text = Path(file).read_text()
    assert text.count(old) == 1
    Path(file).write_text(text.replace(old, new))
    return text[: text.index(old)].count("\n") + 1
