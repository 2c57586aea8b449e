"""Nested lists as tables, whether they were JSON or were printed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fastham._errors import InputError
from fastham.formats._grid import Grid, Row
from fastham.formats._request import Item, Reading, Request
from fastham.formats._source import require_memory
from fastham.formats.tables._interpret import interpret
from fastham.formats.tables._table import Table
from fastham.formats.tables._top import filled

CONSTANTS = {None: "", True: "true", False: "false"}


def as_word(value: Any, place: str) -> str:
    if isinstance(value, str):  # JSON can spell half of a surrogate pair, which UTF-8 cannot
        if "\0" in value:
            raise InputError(f"{place}: a name or number has a NUL in it")
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, dict | list):
        raise InputError(f"{place}: expected a number or a name, but found a list or an object")
    return CONSTANTS[value]


def is_row(value: Any) -> bool:
    cells = value.values() if isinstance(value, dict) else value
    return isinstance(value, dict | list) and not any(isinstance(c, dict | list) for c in cells)


def _is_stack(value: Any) -> bool:
    for _ in range(2):
        if not isinstance(value, list) or not value:
            return False
        value = value[0]
    return isinstance(value, list)


def tables(value: Any, place: str, request: Request, aside: tuple[str, ...] = ()) -> Iterator[Item]:
    """A table, or each of a list of them."""
    if not _is_stack(value):
        yield Item(read_rows(value, place, request, None, aside), place)
        return
    for index, matrix in enumerate(value, start=1):
        within = f"{place}, matrix {index}"
        yield Item(read_rows(matrix, within, request, None, aside), within)


def read_rows(
    rows: Any, place: str, request: Request, reading: Reading | None, aside: tuple[str, ...] = ()
) -> Any:
    """Each row is a list, a record or one number."""
    if not isinstance(rows, list):
        raise InputError(f"{place}: expected a list of rows")
    header = None
    if rows and all(isinstance(row, dict) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        require_memory(8 * len(keys) * len(rows), place)
        header, rows = [as_word(k, place) for k in keys], [list(map(r.get, keys)) for r in rows]
    elif not rows:
        reading = reading or ("points" if request.want in ("points", "tour") else "matrix")

    def cells() -> Iterator[Row]:
        if header:
            yield 0, list(map(str.strip, header))
        for number, row in enumerate(rows, start=1):
            listed, where = row if isinstance(row, list) else [row], at(number)
            words = [as_word(cell, where).strip() for cell in listed]
            if not any(words):
                raise InputError(f"{where}: the row is empty")
            if len(words) != width:
                raise InputError(f"{where}: expected {width} values, like row 1")
            yield number, words

    def at(number: int) -> str:
        return f"{place}, row {number}"

    width = len(rows[0]) if rows and isinstance(rows[0], list) else 1
    stated = True if header is not None else request.header
    request = replace(request, header=stated, decimal=request.decimal or ".")
    table = Table(place, at, request, Grid([], 0), aside=aside)
    return interpret(filled(table, cells()), reading)
