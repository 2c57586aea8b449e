"""From rows of cells to a Table: titles and the header are set apart, and the rest is checked."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

from fastham._errors import InputError
from fastham.formats._numbers import is_number, is_word
from fastham.formats._request import Request
from fastham.formats._source import shown
from fastham.formats.tables._table import (
    LABEL_NAME,
    SAMPLE_COLUMNS,
    SAMPLE_ROWS,
    Row,
    Table,
    count_known_names,
    fitted,
    is_counting,
    simplified,
)
from fastham.inputs._warning import warn

SUMMARY = re.compile(r"(grand|sub)?(total|sum|mean|average)s?")


def build_table(
    name: str,
    at: Callable[[int], str],
    rows: Iterator[Row],
    request: Request,
    comments: Sequence[Row] = (),
    fill_rest: Callable[[Table], None] | None = None,
) -> Table:
    """The table in `rows`, with the columns asked for.

    `at` gives a line's place for a message. `fill_rest` adds further rows once the width is known.
    """
    filled = (row for row in rows if any(map(str.strip, row[1])))
    sample = [(line, list(map(str.strip, cells))) for line, cells in islice(filled, SAMPLE_ROWS)]
    table = Table(name, at, request)
    if not sample:
        return table
    top = _Top(sample)
    start, table.header = top.split(request.header)
    table.width, table.above = top.width, sample[:start]
    table.add(chain(sample[start:], rows))
    if fill_rest is not None:
        fill_rest(table)
    if table.height:
        if table.may_have_header:
            table.header = _commented_header(table, comments)
        _check_above(table)
        _check_last_row(table)
    if request.columns is not None:
        return table.keep([_find_column(table, column) for column in request.columns])
    used = [j for j in range(table.width) if not _is_unused(table, j)]
    return table.keep(used) if table.height and len(used) < table.width else table


def _has(test: Callable[[str], bool], cells: list[str]) -> bool:
    return any(map(test, cells[:SAMPLE_COLUMNS]))


def _begin_alike(names: list[str], others: list[str]) -> bool:
    return names[: SAMPLE_ROWS // 2] == others[: SAMPLE_ROWS // 2]


class _Top:
    """The first rows of a table, among which the data begin."""

    def __init__(self, sample: list[Row]) -> None:
        self.lines = [line for line, _ in sample]
        self.rows = [cells for _, cells in sample]
        self.width = self._usual_width()
        full = [row for row in self.rows if fitted(row, self.width)]
        later = full[len(full) // 2 :]
        self.numeric = [
            j
            for j in range(min(self.width, SAMPLE_COLUMNS))
            if sum(is_number(row[j]) for row in later) >= max(1, sum(is_word(r[j]) for r in later))
        ]

    def _usual_width(self) -> int:
        """The commonest number of cells, less those at the end that no row fills."""
        numeric = [row for row in self.rows if _has(is_number, row)]
        tally = Counter(map(len, numeric if 3 * len(numeric) >= len(self.rows) else self.rows))
        usual = width = max(tally, key=lambda count: (tally[count], count))
        while width > 1 and not any(row[width - 1] for row in self.rows if len(row) == usual):
            width -= 1
        return width

    def split(self, has_header: bool | None) -> tuple[int, list[str] | None]:
        """How many rows are above the data, and the header among them."""
        rows, width = self.rows, self.width
        start = next((k for k in range(len(rows)) if not self._is_above_data(k)), len(rows))
        full = [k for k in range(start) if fitted(rows[k], width) and any(rows[k][width > 1 :])]
        if has_header is False:
            return min([start, *full]), None
        if full:  # there may also be a row of units, or of groups of columns
            best = max(full, key=lambda k: (count_known_names(rows[k]), sum(map(bool, rows[k])), k))
            return start, rows[best][:width]
        if start and self._lacks_corner(start - 1):
            return start, ["", *rows[start - 1]]
        if has_header and start < len(rows) and fitted(rows[start], width):
            return start + 1, rows[start][:width]
        return start, None

    def _is_above_data(self, k: int) -> bool:
        row = self.rows[k]
        if not fitted(row, self.width):
            is_size = k == 0 and len(row) <= 2 and all(map(str.isdecimal, row))
            return is_size or _has(is_word, row) or self._lacks_corner(k)
        if not self.numeric:  # among names, only empty cells give a title away
            return not all(row[:2]) and k + 1 < len(self.rows)
        words = sum(is_word(row[j]) for j in self.numeric)
        numbers = sum(is_number(row[j]) for j in self.numeric)
        if numbers == 0:
            after_header = any(count_known_names(earlier) > 1 for earlier in self.rows[:k])
            return words > 0 or (is_word(row[0]) and not any(row[1:]) and not after_header)
        if not is_number(row[0]) and self._numbers_the_columns(k):
            return True
        # A title such as "Survey 2024" shows by its many words, a gap, or a header below it.
        before_header = any(count_known_names(later) > 1 for later in self.rows[k + 1 : k + 4])
        return (
            words > numbers
            or (words > 0 and self._is_apart(k))
            or (is_word(row[0]) and before_header)
        )

    def _is_apart(self, k: int) -> bool:
        lines = self.lines[k : k + 3]
        return len(lines) == 3 and lines[1] > lines[0] + 1 and lines[2] == lines[1] + 1

    def _first_cells(self, k: int) -> list[str]:
        return [row[0] for row in self.rows[k + 1 :]]

    def _lacks_corner(self, k: int) -> bool:
        """Whether a row names all columns but the first, which names the rows, as R writes it."""
        names, firsts = self.rows[k], self._first_cells(k)
        if len(names) != self.width - 1 or len(names) < 2 or not firsts:
            return False
        if all(map(is_word, names[:SAMPLE_COLUMNS])):
            return is_counting(firsts) or is_word(firsts[-1])
        return is_counting(names) and _begin_alike(names, firsts)

    def _numbers_the_columns(self, k: int) -> bool:
        """Whether a row is a corner cell and then numbers that name the columns."""
        (corner, *names), firsts = self.rows[k][: self.width], self._first_cells(k)
        if len(names) < 2 or not firsts:
            return False
        if sorted(names) == sorted(firsts) or _begin_alike(names, firsts):
            return True
        named_rows = is_counting(firsts) or is_word(firsts[-1])
        return named_rows and is_counting(names) and bool(LABEL_NAME.fullmatch(simplified(corner)))


def _commented_header(table: Table, comments: Sequence[Row]) -> list[str] | None:
    """The comment just above the data, if it names their columns, as NumPy writes it."""
    for line, cells in comments:
        is_just_above = line == table.lines[0] - 1
        if is_just_above and len(cells) == table.width and count_known_names(cells) > 1:
            return list(map(str.strip, cells))
    return None


def _check_above(table: Table) -> None:
    """No row that might be a damaged part of the data is passed over in silence."""
    below_header = False
    for line, cells in table.above:
        if table.header in (cells[: table.width], ["", *cells]):
            below_header = True
        elif all(map(str.isdecimal, cells)):
            if table.height == 1:
                raise table.ragged(line, cells)
            if cells != [str(table.height), str(table.width)][: len(cells)]:
                ragged = table.ragged(line, cells)
                raise InputError(f"{ragged}, and it is not the number of rows, {table.height}")
        elif _has(is_number, cells) and (below_header or line + 1 == table.lines[0]):
            if below_header and not fitted(cells, table.width):
                raise table.ragged(line, cells)
            warn(table.at(line), f"{shown(' '.join(cells))} is read as a title")
    header = table.header or []
    if _has(is_number, header[1:]) and _has(is_word, header[1:]) and not table.request.header:
        warn(table.name, f"{shown(' '.join(header))} is read as the header")


def _check_last_row(table: Table) -> None:
    first, *rest = table.row(table.height - 1)
    if SUMMARY.fullmatch(simplified(first)) and not _has(is_word, rest):
        raise table.error(-1, "this row sums up the others; remove it")


def _is_unused(table: Table, column: int) -> bool:
    """Whether a column is empty, and its name promises no data."""
    if any(table.column(column, 1)):
        return False
    name = simplified(table.header[column]) if table.header else ""
    return bool(LABEL_NAME.fullmatch(name)) and not any(table.column(column))


def _find_column(table: Table, wanted: str | int) -> int:
    text, header = str(wanted).strip(), table.header or []
    names = [name.lower() for name in header]
    if isinstance(wanted, str) and text.lower() in names:
        return names.index(text.lower())
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= table.width:
        return int(text) - 1
    listed = ", ".join(map(shown, header[:SAMPLE_COLUMNS])) or f"1 to {table.width}"
    raise InputError(f"{table.name}: there is no column {shown(text)}; the columns are {listed}")
