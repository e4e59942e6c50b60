"""XML, read with expat: it gives line numbers and lets us refuse entities."""

from dataclasses import dataclass, field
from xml.parsers import expat

from arcnc_net.errors import InputError
from arcnc_net.topology.limits import MAX_DEPTH, MAX_GRAPH_VALUES


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def descendant(self, tag: str) -> "Element | None":
        for child in self.children:
            if found := child if child.tag == tag else child.descendant(tag):
                return found
        return None


def parse_xml(text: str, origin: str) -> Element:
    # XML allows nothing before its declaration, but pasted files have blank lines there.
    document = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(document))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    unfinished = [Element("", {}, 0)]
    count = 0

    def refusal(cause: str) -> InputError:
        return InputError(f"{origin}:{parser.CurrentLineNumber + skipped_lines}: {cause}.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > MAX_GRAPH_VALUES:
            raise refusal(f"more than {MAX_GRAPH_VALUES:,} elements")
        if len(unfinished) > MAX_DEPTH:
            raise refusal(f"nested more than {MAX_DEPTH} deep")
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped_lines)
        unfinished[-1].children.append(element)
        unfinished.append(element)

    def refuse_declaration(*_: object) -> None:
        raise refusal("declarations of entities and attributes can expand without limit, and are not read")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: unfinished.pop()
    parser.CharacterDataHandler = lambda piece: unfinished[-1].pieces.append(piece)
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        raise refusal(f"not valid XML: {expat.ErrorString(error.code)}") from None
    return unfinished[0].children[0]
