"""Formats that have no reader here: how each is known, and how to convert it."""

import re

from fastham._errors import InputError


def _by_networkx(reader: str) -> str:
    code = f"print(json.dumps(nx.node_link_data(nx.{reader}('FILE'))))"
    return f'convert it with `python -c "import json, networkx as nx; {code}" > graph.json`'


EXCEL = (
    "save it as CSV, or convert it with `python -c \"import pandas; pandas.read_excel('FILE', "
    "header=None).to_csv('table.csv', header=False, index=False)\"`"
)
MATLAB = (
    "use writematrix(A, 'A.csv') in MATLAB, or convert it with `python -c \"import scipy.io as io; "
    "io.mmwrite('A.mtx', io.loadmat('FILE')['A'])\"`, where A is the variable"
)
BINARY = {
    rb"(?s)PK\x03\x04.{26}(\[Content_Types\]\.xml|docProps/|_rels/|xl/)": f"an Excel file: {EXCEL}",
    rb"\xd0\xcf\x11\xe0": f"an Excel file or another Office document: {EXCEL}",
    rb"(?s)PK\x03\x04(?!.{26}[^\0]*?\.npy).{26}": "a zip archive: unpack it, or save it as CSV",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file: {MATLAB}",
    rb"\x89HDF\r\n": "in HDF5: take out the array with h5py, and write it with numpy.save",
    rb"\x28\xb5\x2f\xfd": "packed with zstd: pipe it through `zstd -dc`",
    rb"\x80[\x02-\x05]": "a pickle, which could run any code and is never read",
    rb">>(planar|edge)_code": "in a binary code of plantri: write graph6 with its option -g",
    rb"(?s).{257}ustar[\0 ]": "a tar archive: unpack it",
}
_COMMENTS = r"(?:\s|(?:[#%]|//|```).*|/\*(?s:.*?)\*/)*+"
TEXT = {
    _COMMENTS + r"(strict\s+)?(di)?graph(\s+(\w+|\"[^\"]*\"))?\s*\{": (
        f"in Graphviz's DOT: with pydot installed, {_by_networkx('nx_pydot.read_dot')}"
    ),
    _COMMENTS + r"\*(vertices\s+\d|network\b)": f"in Pajek's format: {_by_networkx('read_pajek')}",
    r"(\s|<\?[^>]*>|<!--(?s:.*?)-->)*+<(\w+:)?gexf\b": f"in GEXF: {_by_networkx('read_gexf')}",
    _COMMENTS + r"LEDA\.GRAPH": f"in LEDA's format: {_by_networkx('read_leda')}",
    r"\s*dl[\s,]+(n|nr)\b[\s=]*\d": (
        "in UCINET's DL format: convert it with `python -c \"import igraph; "
        "igraph.Graph.Read_DL('FILE', directed=False).write_graphml('graph.graphml')\"`"
    ),
    r"\d+ [a-~]+(,[a-~]+){2,}[ \t]*(\n|\Z)": (
        "in plantri's ASCII code: write graph6 with its option -g in place of -a"
    ),
}


def refuse_unread(name: str, start: str | bytes) -> None:
    """Name the format of a file that begins so, if it is one of these."""
    if isinstance(start, bytes):
        found = (what for magic, what in BINARY.items() if re.match(magic, start))
    else:
        found = (what for mark, what in TEXT.items() if re.match(mark, start, re.IGNORECASE))
    for what in found:
        raise InputError(f"{name}: the file is {what}")
