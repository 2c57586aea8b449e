"""GML, through NetworkX's reader."""

import re
from collections.abc import Iterator
from itertools import islice

from fastham.formats._request import Item, Request
from fastham.formats._source import Source
from fastham.formats.graphs._edge_lists import as_labels
from fastham.inputs._graph import edge_data, from_listing
from fastham.inputs._listings import listing
from fastham.inputs._positions import from_attributes
from fastham.runtime._extras import require

GRAPH = re.compile(r'"[^"]*"|#.*|\b(graph)\s*\[', re.IGNORECASE)
TOKEN = re.compile(r'"[^"]*"|#.*|```.*|[A-Za-z]\w*|[\d.]+(?:[eE][+-]?\d+)?', re.ASCII)


def _for_networkx(match: re.Match[str]) -> str:
    """It wants ASCII, each string on one line, lower-case keys, and 1.0e5 for 1e5."""
    token = match[0]
    if token[0] == '"':
        string = token.replace("\n", " ").encode("ascii", "xmlcharrefreplace").decode()
        return string + "\n" * token.count("\n")
    if token[0] in "#`":
        return ""
    if token[0].isdigit() and "." not in token:
        return token.lower().replace("e", ".0e")
    if token.upper() in ("NAN", "INF"):
        return token.upper()
    return "was_multigraph" if token.lower() == "multigraph" else token.lower()


def read_gml(source: Source, request: Request) -> Iterator[Item]:
    networkx = require("networkx", "networkx", f"reading the GML file {source.name}")
    original = source.text()
    start = next((match for match in GRAPH.finditer(original) if match[1]), None)
    if start is None:
        raise source.error(1, "expected a GML file, with 'graph ['")
    first = original.count("\n", 0, start.start()) + 1
    # Files such as the Topology Zoo's have parallel edges without saying so.
    text = TOKEN.sub(_for_networkx, original[start.start() :]).replace("[", "[ multigraph 1 ", 1)
    try:
        parsed = networkx.parse_gml(text.rstrip().split("\n"), label=None)
    except networkx.NetworkXError as error:
        cause = re.sub(r" at \(\d+, \d+\)| #\d+", "", str(error).partition("\n")[0])
        line = first + _line_of(str(error), text)
        raise source.error(line, f"the GML is cut short or damaged: {cause[:100]!a}") from None
    except (RecursionError, TypeError, AttributeError, ValueError, IndexError):
        raise source.error(first, "the graph is not a GML list of nodes and edges") from None
    listed = listing(parsed)
    graph = from_listing(listed)
    names = [str(label).strip() for _, label in parsed.nodes(data="label", default="")]
    if all(names) and len(set(names)) == len(names):
        graph.labels = as_labels(names)
    graph.positions = from_attributes(listed.vertex_attributes())
    if request.keeps_weights:
        graph.edge_data = edge_data(listed)
    yield Item(graph, source.name)


def _line_of(message: str, text: str) -> int:
    """The line, from 0, that NetworkX's message gives by position or by the number of an entry."""
    found: Iterator[re.Match[str]] = iter([])
    if position := re.search(r" at \((\d+), \d+\)", message):
        return min(int(position[1]) - 1, text.rstrip().count("\n"))
    if entry := re.match(r"(node|edge) #(\d+)", message):
        found = islice(re.finditer(rf"\b{entry[1]}\s*\[", text), int(entry[2]), None)
    elif twice := re.match(r"node id '?(.*?)'? is duplicated", message):
        found = islice(re.finditer(rf'\bid\s+"?{re.escape(twice[1])}\b', text), 1, None)
    match = next(found, None)
    return text.count("\n", 0, match.start()) if match else 0
