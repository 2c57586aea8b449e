"""DIMACS graphs: a line `p edge n m`, and then edges `e u v` or arcs `a u v`."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from fastham.formats._decoding import Lines
from fastham.formats._grid import Block, Grid, Row, blocks_of
from fastham.formats._numbers import Cells, attribute_value, read_integers
from fastham.formats._request import Item, Request
from fastham.formats._rows import miscounted, read_count
from fastham.formats._source import Source, check_vertices, shown
from fastham.formats.graphs._edge_lists import listed_arcs, undirected
from fastham.inputs._graph import EdgeData, Graph
from fastham.inputs._matrix import Array
from fastham.inputs._warning import warn

UNDIRECTED = ("edge", "edges", "col", "clq", "graph", "hcp", "tw", "td", "ds")
DIRECTED = ("arc", "arcs", "sp", "max", "min", "asn")
# Vertex weights, geometry, generator parameters and known solutions: no part of the edges.
OTHER_LINES = frozenset("ndvxsb")
MEMORY_PER_BYTE = 16  # a line of ten bytes becomes two arcs, with the arrays that sort them


def read_dimacs(source: Source, request: Request) -> Iterator[Item]:
    blocks = source.blocks(MEMORY_PER_BYTE)
    number, words, rest = _problem_line(source, blocks)
    n = read_count(source, number, words[-2], "the number of vertices")
    m = read_count(source, number, words[-1], "the number of edges")
    edges = _Edges(source, check_vertices(n, source.at(number)), request.keeps_weights)
    for first, text in chain([(number + 1, rest)], blocks):
        edges.add(first, text)
    directed = edges.letter == "a" or (edges.letter != "e" and words[1] in DIRECTED)
    ends = edges.take_ends()
    graph = listed_arcs(n, ends, range(1, n + 1), edges.place, simple=True)
    if not directed:
        graph = undirected(graph)
    if len(ends) != m:
        _check_count(
            graph, len(ends), m, number, edges.place(-1) if len(ends) else source.at(number)
        )
    if edges.weights:
        weights = edges.weights + [None] * (len(ends) - len(edges.weights))
        graph.edge_data = EdgeData(ends, {"weight": weights}, directed)
    yield Item(graph, source.name)


def _problem_line(source: Source, blocks: Iterator[Lines]) -> tuple[int, list[str], str]:
    """Its number, its words and the rest of its block. What is above it is a comment or a title."""
    number = 1
    for first, text in blocks:
        lines = text.split("\n")
        for number, line in enumerate(lines, first):
            words = line.lower().split()
            if words[:1] == ["p"]:
                is_bare = len(words) == 3 and words[1].isdecimal()
                if is_bare or (len(words) == 4 and words[1] in UNDIRECTED + DIRECTED):
                    return number, words, "\n".join(lines[number + 1 - first :])
                cause = f"expected 'p edge VERTICES EDGES', but found {shown(line)}"
                raise source.error(number, cause)
            if len(words) > 2 and words[0] in ("e", "a") and words[1].isdigit():
                raise source.error(number, "an edge comes before the line 'p edge VERTICES EDGES'")
    raise source.error(number, "the file ends without a line 'p edge VERTICES EDGES'")


def _check_count(graph: Graph, lines: int, claimed: int, number: int, place: str) -> None:
    """Published headers count each edge once or twice, however often the file lists it."""
    tails, heads, _ = graph.arcs()
    edges = len(tails) if graph.directed else int((tails <= heads).sum())
    if not graph.directed and claimed == 2 * edges == 2 * lines:
        remark = f"line {number} is read as counting each of the {edges} edges twice"
        warn(place, f"{remark}; if it does not, the file is cut short")
    elif claimed != edges or lines != 2 * claimed:
        raise miscounted(place, lines, claimed, "edges", f"line {number}")


class _Edges:
    """The lines below the problem line. All those of edges begin with one `letter`, or none."""

    def __init__(self, source: Source, n: int, keeps_weights: bool) -> None:
        self.source, self.n, self.keeps_weights = source, n, keeps_weights
        self.letter: str | None = None
        self.weights: list[Any] = []  # as far as the last edge that has one
        self._ends: list[Array] = [np.empty(0, np.int64)]
        self._lines: list[Sequence[int]] = []
        self._count = 0

    def place(self, edge: int) -> str:
        return self.source.at(int(np.concatenate(self._lines)[edge]))

    def take_ends(self) -> Array:
        ends, self._ends = np.concatenate(self._ends), []
        return ends.reshape(-1, 2)

    def add(self, first: int, text: str) -> None:
        words = text[: text.find("\n")].split()
        lettered = text.startswith(f"{self.letter} ")
        block = Block.split(first, text, " ", len(words)) if len(words) >= 2 + lettered else None
        if block and lettered and text.count(f"\n{self.letter} ") == len(block.lines) - 1:
            self._take(block, len(words), 1)
        elif block and Grid([block], len(words)).parse(np.int64, ".") and "-" not in text:
            self._take(block, len(words), 0)
        else:
            for block in blocks_of(self._rows(first, text), 3):
                self._take(block, 3, 0)

    def _take(self, block: Block, width: int, start: int) -> None:
        """The ends are in two columns from `start`, and a weight may follow."""
        grid = Grid([block], width)
        cells = Cells(grid.keep([start, start + 1]), lambda k: self.source.at(block.lines[k // 2]))
        self._ends.append(read_integers(cells, 1, self.n, "a vertex") - 1)
        if self.keeps_weights and width > start + 2 and any(words := grid.keep([start + 2])):
            self.weights += [None] * (self._count - len(self.weights))
            plain = words.parse(np.int64, ".")
            self.weights += plain[0].tolist() if plain else map(_weight, words)
        self._lines.append(block.lines)
        self._count += len(block.lines)

    def _rows(self, first: int, text: str) -> Iterator[Row]:
        """The ends of each edge, and its weight or else an empty cell."""
        for number, line in enumerate(text.split("\n"), first):
            words = line.split()
            kind = words[0].lower() if words else "c"
            if kind in ("e", "a"):
                if self.letter not in (None, kind):
                    raise self.source.error(number, "the file mixes edges ('e') and arcs ('a')")
                self.letter, words = kind, words[1:]
            elif kind in OTHER_LINES or kind.startswith(("c", "#", "%", "```")):
                continue
            elif not kind.isdigit():  # as the lines are in the PACE challenges
                cause = f"expected an edge 'e U V' or a comment 'c ...', but found {shown(line)}"
                raise self.source.error(number, cause)
            if len(words) < 2:
                cause = f"expected two vertices, but found {shown(' '.join(words))}"
                raise self.source.error(number, cause)
            yield number, [*words, ""][:3]


def _weight(word: str) -> Any:
    return attribute_value(word) if word else None
