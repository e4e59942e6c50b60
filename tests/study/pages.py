"""Reading a report's page as a browser does."""

from html.parser import HTMLParser
from xml.etree import ElementTree


class ParsedPage(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts, self.rows = [], [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, text):
        if text.strip():
            self.texts.append(text)
            if self.lasttag == "td":
                self.rows[-1].append(text)


def read_page(folder, charts):
    """Checks that the page stands alone, and that it and plots/ have exactly these charts."""
    page = ParsedPage(folder / "report.html")
    assert page.tags.count("svg") == len(charts)
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    targets = {value for name, value in page.attributes if name.endswith(("href", "src"))}
    assert {target for target in targets if not target.startswith("data:")} <= {f"#{each}" for each in ids}

    assert {path.stem for path in (folder / "plots").iterdir()} == set(charts)
    for chart in charts:
        assert ElementTree.parse(folder / "plots" / f"{chart}.svg").getroot().tag.endswith("svg")
        assert (folder / "plots" / f"{chart}.pdf").read_bytes().startswith(b"%PDF")
    return page
