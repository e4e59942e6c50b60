"""A link a line: text, CSV, networkx's edge lists, and Rocketfuel's latencies and weights."""

import re
from collections.abc import Sequence
from pathlib import Path

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import check_size
from arcnc_net.topology.files.wiring import name_identity
from arcnc_net.topology.importers.directions import as_directed, share_listed_both_ways
from arcnc_net.topology.importers.graph import Graph, GraphArc, Vertex
from arcnc_net.topology.importers.numerals import make_numbers_plain
from arcnc_net.topology.importers.options import ImportOptions
from arcnc_net.topology.importers.quantities import LOOKALIKE
from arcnc_net.topology.importers.rows import (
    MOST_TITLE_ROWS,
    NUMBER,
    Row,
    data_lines,
    find_separator,
    parted_by_spaces_too,
    split_row,
)
from arcnc_net.topology.limits import MAX_GRAPH_VALUES
from arcnc_net.topology.spelling import quoted

_TAIL = re.compile(r"(source|src|from|tail|start|origin|u)(node)?(id|name)?|(node|end|router)[1a]")
_HEAD = re.compile(r"(target|dst|dest|destination|to|head|end|sink|v)(node)?(id|name)?|(node|end|router)[2b]")
_ROCKETFUEL = re.compile(r"\S+\d \S+\d [\d.]+")


def read_edge_list(text: str, origin: str, options: ImportOptions) -> Graph:
    lines, comment = data_lines(text, origin)
    graph = Graph()
    names: list[str] = []  # of the columns
    rocketfuel = all(_ROCKETFUEL.fullmatch(line.strip()) for line in lines.values()) and (
        ",+" in text or origin.endswith(".intra")
    )
    separator = " " if rocketfuel else find_separator(list(lines.values()))
    rows = [split_row(number, line, separator, origin) for number, line in lines.items()]
    rows = [row for row in rows if any(row.cells)]
    if sum(len(row.cells) + len(row.attributes) for row in rows) > 3 * MAX_GRAPH_VALUES:
        raise InputError(f"{origin}: more than {3 * MAX_GRAPH_VALUES:,} values.")
    _refuse_matrix(rows, origin)
    if rocketfuel:
        # Its two lists look alike, and only their names differ.
        file_name = Path(origin).name.lower()
        third = "latency_ms" if "latenc" in file_name else "weight" if "weight" in file_name else ""
        names = ["source", "target", third]
    elif options.header is not False and (header := _find_header(rows)) is not None:
        if header:
            graph.notes.append(f"Skipped what stands above the header on line {rows[header].line}.")
        names, rows = rows[header].cells, rows[header + 1 :]
    elif _end_columns(cells := split_row(0, comment, separator, origin).cells):
        names = cells
    if names and not _end_columns(names):
        if any(map(LOOKALIKE.match, map(str.lower, names[:2]))):
            raise InputError(f"{origin}: name the columns of a link's two ends `source` and `target`.")
        graph.notes.append(f"The columns {quoted(names[0])} and {quoted(names[1])} are taken for the ends.")
    if not names:
        rows = _without_counts(rows, options.header, graph.notes)
    if separator == "\t" and rows:
        rows, before = parted_by_spaces_too(rows, len(names) or None), rows
        if any(len(row.cells) > len(old.cells) for row, old in zip(rows, before, strict=True)):
            graph.notes.append("Spaces part the columns too. To read `2 000` as one number, add a header.")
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


def _refuse_matrix(rows: Sequence[Row], origin: str) -> None:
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


def _find_header(rows: Sequence[Row]) -> int | None:
    for index, row in enumerate(rows[:MOST_TITLE_ROWS]):
        # Nodes too can be named `source` and `target`, but then they have numbers or further links.
        if (ends := _end_columns(row.cells)) and not any(map(NUMBER.fullmatch, row.cells)):
            words = {row.cells[end] for end in ends}
            if all(later.cells == row.cells or words.isdisjoint(later.cells) for later in rows[index:]):
                return index
    if len(rows) > 1 and len(rows[0].cells) > 2:
        first, second = ([bool(NUMBER.fullmatch(cell)) for cell in row.cells] for row in rows[:2])
        if not any(first) and any(second):
            return 0
    return None


def _without_counts(rows: list[Row], header: bool | None, notes: list[str]) -> list[Row]:
    """A first line may count the nodes and the links, and then looks like a link itself."""
    if header is not None or len(rows) < 2:
        return rows[bool(header) :]
    (line, first, _), links = rows[0], rows[1:]
    if len(first) > 3 or not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in first):
        return rows
    nodes, counts = {end for row in links for end in row.cells[:2]}, list(map(int, first))
    # Nodes without a link count too. Some files count each direction, and some give the nodes twice.
    counts_nodes = len(nodes) <= counts[0] <= max(2 * len(nodes), 1) and len(set(counts[:-1])) <= 1
    counts_links = len(links) in (counts[-1], 2 * counts[-1])
    if len(first) == 1 or (counts_nodes and counts_links):
        notes.append(f"Line {line} is taken to count nodes or links; --no-header takes it for a link.")
        return _without_counts(links, None, notes) if len(first) == len(links[0].cells) == 1 else links
    if len(first) == 2 and nodes.isdisjoint(first):
        notes.append(f"Line {line} is taken for a link; --header skips it, if it counts nodes and links.")
    return rows


def _check_rows(rows: Sequence[Row], names: Sequence[str], ends: tuple[int, int], origin: str) -> None:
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
        elif not names and (word := next((c for c in cells[2:] if c and not NUMBER.fullmatch(c)), None)):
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
    if directed is not None or all(word in stated for word in words):
        for arc, word in zip(graph.arcs, words, strict=True):
            arc.directed = stated[word] if directed is None else directed
    elif not share_listed_both_ways(graph.arcs):
        graph.notes.append("Each line is taken for a link in both directions; --directed takes it for one.")
    else:
        graph.notes.append(
            "Some pairs are listed both ways, so each line is taken for one direction; "
            "--undirected takes it for both."
        )
        graph.arcs = as_directed(graph.arcs)
