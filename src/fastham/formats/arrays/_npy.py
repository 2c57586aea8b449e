"""NumPy's .npy files, without pickles."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy

from fastham._errors import InputError
from fastham.formats._request import Item, Request
from fastham.formats._source import Source, check_vertices
from fastham.formats.graphs._edge_lists import EdgeList, listed_arcs
from fastham.inputs._matrix import Array

LONGEST_HEADER = 1 << 16


def read_npy(source: Source, request: Request) -> Iterator[Item]:
    array = _load(source)
    if array.ndim != 3 or request.want == "any":
        yield Item(_interpret(array, source.name, request), source.name)
        return
    for index, matrix in enumerate(array, start=1):
        place = f"{source.name}, matrix {index}"
        yield Item(_interpret(matrix, place, request), place)


def _load(source: Source) -> Array:
    """The header is held against the data before anything is allocated."""
    data = source.data()
    stream = io.BytesIO(data[:LONGEST_HEADER])
    try:
        first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(stream)
    except Exception as error:  # the header is Python source, with all the errors of its parser
        cause = f"the .npy header is cut short or damaged: {str(error)[:100]!a}"
        raise InputError(f"{source.name}: {cause}") from None
    if dtype.hasobject:
        raise InputError(f"{source.name}: it holds pickled objects, which are never read")
    if dtype.kind not in "biufc":
        raise InputError(f"{source.name}: it holds values of type {dtype}, not numbers")
    if not 1 <= len(shape) <= 3 or min(shape) < 0:
        raise InputError(f"{source.name}: expected a table or a stack of them, not shape {shape}")
    check_vertices(max(shape), source.name)
    expected, found = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
    if found != expected:
        hint = "; the file may be cut short" if found < expected else ""
        cause = f"the shape {shape} calls for {expected} bytes, but there are {found}{hint}"
        raise InputError(f"{source.name}: {cause}")
    array = np.frombuffer(data, dtype, offset=stream.tell())
    array = array.reshape(shape, order="F" if by_columns else "C")
    return array.astype(dtype.newbyteorder("="), copy=False)


def _interpret(array: Array, place: str, request: Request) -> Any:
    pairs = array.ndim == 2 and array.shape[1] == 2
    implied = request.reading is None and request.want == "graph" and pairs and len(array) != 2
    if request.reading != "edges" and not implied:
        return array
    real = array.dtype.kind in "iuf"
    if not pairs or not real or not np.isfinite(array).all() or (array % 1 != 0).any():
        raise InputError(f"{place}: a list of edges must be m x 2 whole numbers")
    names, ends = np.unique(array, return_inverse=True)
    labels = [int(name) for name in names.tolist()]
    ends = ends.reshape(-1, 2)
    listed = listed_arcs(len(labels), ends, labels, lambda k: f"{place}, row {k + 1}", simple=False)
    return EdgeList(listed)
