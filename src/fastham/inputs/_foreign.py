"""Other libraries' objects, recognised by the names of their classes.

Importing a library to ask it would be slow. Looking it up in `sys.modules` would be unsafe, as a
module is there, still empty, from the moment that another thread starts to import it.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


@lru_cache(maxsize=256)  # bounded, since it keeps the classes alive
def _ancestry(kind: type) -> frozenset[str]:
    """The package of `kind` and of each of its bases, alone and with the name of the class."""
    pairs = [(str(base.__module__).partition(".")[0], base.__name__) for base in kind.__mro__]
    return frozenset(name for pair in pairs for name in (pair[0], ".".join(pair)))


def is_a(value: object, *names: str) -> bool:
    """Whether `value` is of a class such as "pandas.Series", or from a package such as "dask"."""
    kind: type = type(value)
    return not _ancestry(kind).isdisjoint(names)


def is_sparse(value: object) -> bool:
    """Whether `value` is from SciPy, or stands in for that."""
    return is_a(value, "scipy", "fastham.CoordinateArray") and hasattr(value, "tocoo")


def is_graph(value: object) -> bool:
    """Whether `value` is a graph from NetworkX or from `read`."""
    return is_a(value, "networkx.Graph", "fastham.Graph")


def has_edge_weights(graph: Any) -> bool:
    """Whether a graph has weights, which its adjacency matrix leaves out."""
    return is_a(graph, "networkx.Graph") and not all(
        np.isscalar(weight) and weight == 1 for *_, weight in graph.edges(data="weight", default=1)
    )


def networkx_edges(graph: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The tail and the head of each edge, as positions among the graph's nodes."""
    index = {label: i for i, label in enumerate(graph)}
    ends = np.array([(index[u], index[v]) for u, v in graph.edges()], dtype=np.int64).reshape(-1, 2)
    return ends[:, 0], ends[:, 1]
