"""Nested lists as tables, whether they were JSON or were printed."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fastham._errors import InputError
from fastham.formats._grid import Block, Grid, Row
from fastham.formats._request import Item, Reading, Request
from fastham.formats._source import CHUNK, require_memory
from fastham.formats.tables._interpret import interpret
from fastham.formats.tables._table import Table
from fastham.formats.tables._top import filled

CONSTANTS = {None: "", True: "true", False: "false"}
PLAIN_ROWS = re.compile(r"\s*+\[\s*+\[([-+.\deE,\[\] \t\n]+)(?<=[\d \t\n])\]\s*+\]\s*+", re.ASCII)
BETWEEN_ROWS = re.compile(r"\]\s*+,\s*+\[")


class Numeral(str):
    """A number as it is written, so that it stays exact."""

    __slots__ = ()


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
            words = [
                cell if type(cell) is Numeral else as_word(cell, table.at(number)).strip()
                for cell in (row if isinstance(row, list) else [row])
            ]
            if not any(words):
                raise InputError(f"{table.at(number)}: the row is empty")
            if len(words) != width:
                raise InputError(f"{table.at(number)}: expected {width} values, like row 1")
            yield number, words

    width = len(rows[0]) if rows and isinstance(rows[0], list) else 1
    table = _empty_table(place, request if header is None else replace(request, header=True))
    return interpret(filled(replace(table, aside=aside), cells()), reading)


def _empty_table(place: str, request: Request) -> Table:
    request = replace(request, decimal=request.decimal or ".")
    return Table(place, lambda number: f"{place}, row {number}", request, Grid([], 0))


def plain_table(text: str, place: str, request: Request) -> Table | None:
    """A long list of equal rows of plain numbers, without an object for each. Otherwise None."""
    if len(text) < CHUNK or not (ends := PLAIN_ROWS.fullmatch(text)):
        return None
    start, stop = ends.span(1)
    width, blocks, line = text.count(",", start, text.index("]")) + 1, [], 1
    while start < stop:
        cut = BETWEEN_ROWS.search(text, min(start + CHUNK, stop), stop)
        end, after = cut.span() if cut else (stop, stop)
        rows = BETWEEN_ROWS.sub("\n", text[start:end].replace("\n", " "))
        block = Block.split(line, f"{rows}\n", ",", width)
        if block is None or rows.count(",") != len(block.lines) * (width - 1):
            return None
        if Grid([block], width).parse(np.float64, ".") is None:
            return None
        blocks.append(block)
        start, line = after, line + len(block.lines)
    return filled(
        _empty_table(place, request), Grid(blocks[:1], width).rows(), lambda _: blocks[1:]
    )
