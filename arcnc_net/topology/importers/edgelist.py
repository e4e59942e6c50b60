"""A link a line: text, CSV, networkx's edge lists, and Rocketfuel's latencies and weights."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import check_size
from arcnc_net.topology.files.wiring import name_identity
from arcnc_net.topology.importers.graph import Graph, GraphArc, Vertex
from arcnc_net.topology.importers.numerals import make_numbers_plain
from arcnc_net.topology.importers.options import ImportOptions
from arcnc_net.topology.importers.quantities import LOOKALIKE
from arcnc_net.topology.limits import MAX_EDGES, MAX_GRAPH_VALUES, MAX_SCALAR
from arcnc_net.topology.spelling import quoted

_TAIL = re.compile(r"(source|src|from|tail|start|origin|u)(node)?(id|name)?|(node|end|router)[1a]")
_HEAD = re.compile(r"(target|dst|dest|destination|to|head|end|sink|v)(node)?(id|name)?|(node|end|router)[2b]")
_NUMBER = re.compile(r"[-+−]?\.?\d.*")
_DICTIONARY_ITEM = re.compile(r"""["'](\w++)["']: *+(?:[\w.]++\()?["']?([^,"'})]*)""")
_ARROW = re.compile(r" ?(<->|->|→|(?<= )--(?= )) ?")
_ROCKETFUEL = re.compile(r"\S+\d \S+\d [\d.]+")
_MOST_TITLE_ROWS = 10


class _Row(NamedTuple):
    line: int
    cells: list[str]
    attributes: dict[str, str]  # those that the line itself names


def read_edge_list(text: str, origin: str, options: ImportOptions) -> Graph:
    lines, comment = _lines(text, origin)
    graph = Graph()
    names: list[str] = []  # of the columns
    rocketfuel = all(_ROCKETFUEL.fullmatch(line.strip()) for line in lines.values()) and (
        ",+" in text or origin.endswith(".intra")
    )
    separator = " " if rocketfuel else _separator(list(lines.values()))
    rows = [_split(number, line, separator, origin) for number, line in lines.items()]
    rows = [row for row in rows if any(row.cells)]
    if sum(len(row.cells) + len(row.attributes) for row in rows) > 3 * MAX_GRAPH_VALUES:
        raise InputError(f"{origin}: more than {3 * MAX_GRAPH_VALUES:,} values.")
    _refuse_matrix(rows, origin)
    if rocketfuel:
        # Its two lists look alike, and only their names differ.
        file_name = Path(origin).name.lower()
        third = "latency_ms" if "latenc" in file_name else "weight" if "weight" in file_name else ""
        names = ["source", "target", third]
    elif (header := _find_header(rows)) is not None:
        if header:
            graph.notes.append(f"Skipped what stands above the header on line {rows[header].line}.")
        names, rows = rows[header].cells, rows[header + 1 :]
    elif _end_columns(cells := _split(0, comment, separator, origin).cells):
        names = cells
    if names and not _end_columns(names):
        if any(map(LOOKALIKE.match, map(str.lower, names[:2]))):
            raise InputError(f"{origin}: name the columns of a link's two ends `source` and `target`.")
        graph.notes.append(f"The columns {quoted(names[0])} and {quoted(names[1])} are taken for the ends.")
    tail, head = _end_columns(names) or (0, 1)
    _check_rows(rows, names, (tail, head), origin)
    others = [i for i in range(max(len(row.cells) for row in rows)) if i not in (tail, head)]
    keys = _keys(names, others, options.columns, graph.notes, origin)

    vertices: dict[str, Vertex] = {}
    for line, cells, named in rows:
        place = f"{origin}:{line}"
        ends = name_identity(cells[tail]), name_identity(cells[head])
        for end in ends:
            label = {"label": end.replace("+", " ")} if rocketfuel else {}
            vertices.setdefault(end, Vertex(end, label, place))
        attributes = {key: cells[i] for i, key in keys.items() if i < len(cells)} | named
        graph.arcs.append(GraphArc(*ends, False, attributes, place))
        check_size(len(vertices), 0)
    graph.vertices = list(vertices.values())
    make_numbers_plain(graph.arcs)
    _set_directions(graph, options.directed)
    return graph


def _lines(text: str, origin: str) -> tuple[dict[int, str], str]:
    """Those that hold data, by number, and the last comment above them, which may name the columns."""
    lines: dict[int, str] = {}
    comment = ""
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_SCALAR:
            raise InputError(
                f"{origin}:{number}: a line is longer than the limit of {MAX_SCALAR:,} characters."
            )
        if line.lstrip().startswith(("#", "%", "//", "```")):
            comment = comment if lines else line.strip().lstrip("#%/ ")
        elif line.strip() and not re.fullmatch(r"sep=.", line):  # Excel's line for the separator
            lines[number] = line
        if len(lines) > MAX_EDGES + _MOST_TITLE_ROWS:
            raise InputError(f"{origin}:{number}: more links than the limit of {MAX_EDGES:,}.")
    return lines, comment


def _separator(lines: Sequence[str]) -> str:
    """The first that most lines hold. A space stands for any run of blanks."""
    bare = [re.sub(r'"[^"]*+"|\{.*|\s#.*', "", line).strip(" ") for line in lines[-100:]]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in bare) > len(bare):
            # In `a b 1,5` the comma is a decimal one.
            decimal = all(re.fullmatch(r"[^,\s]++\s++[^,\s]++(\s++\d++(,\d++)?+)++", line) for line in bare)
            return " " if separator == "," and decimal else separator
    return " "


def _split(number: int, line: str, separator: str, origin: str) -> _Row:
    attributes: dict[str, str] = {}
    if separator in " \t":
        line, _, dictionary = re.split(r"\s#", line)[0].partition(separator + "{")
        attributes = {key.lower(): value.strip() for key, value in _DICTIONARY_ITEM.findall(dictionary)}
    if separator == " ":
        line = " ".join(line.split())
        if arrow := _ARROW.search(line):
            attributes["directed"] = str(arrow[1] in ("->", "→"))
            line = _ARROW.sub(" ", line, count=1)
    try:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error as error:
        raise InputError(f"{origin}:{number}: not valid CSV: {error}.") from None
    while cells and not cells[-1]:
        cells.pop()
    return _Row(number, cells, attributes)


def _refuse_matrix(rows: Sequence[_Row], origin: str) -> None:
    cells = [row.cells for row in rows]
    if len(cells) < 3:
        return
    labelled = [row[0] for row in cells[1:]] in (cells[0], cells[0][1:])
    if labelled or all(len(row) == len(cells) and not row[i].strip("0.") for i, row in enumerate(cells)):
        raise InputError(f"{origin}: this is an adjacency matrix. Write it as an edge list: a link a line.")


def _end_columns(names: Sequence[str]) -> tuple[int, int] | None:
    plain = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    tail, head = (
        next((i for i, name in enumerate(plain) if end.fullmatch(name)), None) for end in (_TAIL, _HEAD)
    )
    return None if tail is None or head is None else (tail, head)


def _find_header(rows: Sequence[_Row]) -> int | None:
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        # Nodes too can be named `source` and `target`, but then they have numbers or further links.
        if (ends := _end_columns(row.cells)) and not any(map(_NUMBER.fullmatch, row.cells)):
            words = {row.cells[end] for end in ends}
            if all(later.cells == row.cells or words.isdisjoint(later.cells) for later in rows[index:]):
                return index
    if len(rows) > 1 and len(rows[0].cells) > 2:
        first, second = ([bool(_NUMBER.fullmatch(cell)) for cell in row.cells] for row in rows[:2])
        if not any(first) and any(second):
            return 0
    return None


def _check_rows(rows: Sequence[_Row], names: Sequence[str], ends: tuple[int, int], origin: str) -> None:
    """With no header almost any text could pass for links, so all but the ends must be numbers."""
    if not rows:
        raise InputError(f"{origin}: the file lists no link.")
    for line, cells, _ in rows:
        if len(cells) <= max(ends) or not all(cells[end] for end in ends):
            problem = "a link needs two ends"
        elif cells == names:
            problem = "the header stands here again"
        elif names and len(cells) > len(names):
            problem = f"{len(cells)} columns, but the header has {len(names)}"
        elif not names and (word := next((c for c in cells[2:] if c and not _NUMBER.fullmatch(c)), None)):
            problem = f"{quoted(word)} follows the two ends, and is no number"
        elif not names and len(cells) != len(rows[0].cells):
            problem = f"{len(cells)} columns after {len(rows[0].cells)}, as in an adjacency list"
        else:
            continue
        kind = "" if names else "not GraphML, GML, JSON or SNDlib, and no edge list: "
        raise InputError(f"{origin}:{line}: {kind}{problem}.")


def _keys(
    names: Sequence[str], columns: list[int], typed: str | None, notes: list[str], origin: str
) -> dict[int, str]:
    """The attribute in each of `columns`."""
    if typed is not None:
        given = [name.strip().lower() for name in typed.split(",")]
        if len(given) > len(columns):
            raise InputError(
                f"--columns names {len(given)}, but {origin} has {len(columns)} beside the two ends."
            )
        return dict(zip(columns, given, strict=False))
    keys = {i: names[i].lower() for i in columns if i < len(names) and names[i]}
    if len(set(keys.values())) < len(keys):
        raise InputError(f"{origin}: two columns have the same name.")
    if nameless := [str(i + 1) for i in columns if i not in keys]:
        notes.append(
            f"Not used, for want of a name: column {', '.join(nameless[:9])}. "
            "--columns names those beside the ends, as in --columns delay_ms,bandwidth."
        )
    return keys


def _set_directions(graph: Graph, directed: bool | None) -> None:
    stated = {"directed": True, "true": True, "undirected": False, "false": False}  # by an arrow, or by Gephi
    words = [arc.attributes.get("directed", arc.attributes.get("type", "")).lower() for arc in graph.arcs]
    ends = {(arc.tail, arc.head) for arc in graph.arcs if arc.tail != arc.head}
    if directed is not None or all(word in stated for word in words):
        for arc, word in zip(graph.arcs, words, strict=True):
            arc.directed = stated[word] if directed is None else directed
    elif not any((head, tail) in ends for tail, head in ends):
        graph.notes.append("Each line is taken for a link in both directions; --directed takes it for one.")
    else:
        graph.notes.append("Some pairs are listed both ways, so each line is taken for one direction.")
        graph.arcs = _joined(graph.arcs)


def _joined(arcs: Sequence[GraphArc]) -> list[GraphArc]:
    """Directed, but an arc and its equal reverse become one undirected arc."""
    kept: list[GraphArc] = []
    single: dict[tuple[str, str, str], list[GraphArc]] = {}
    for arc in arcs:
        if reverses := single.get((arc.head, arc.tail, str(arc.attributes))):
            reverses.pop().directed = False
        else:
            arc.directed = True
            single.setdefault((arc.tail, arc.head, str(arc.attributes)), []).append(arc)
            kept.append(arc)
    return kept
