"""CSV, TSV and whitespace tables: from text to rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice, repeat
from operator import add

from fastham.formats._numbers import is_number
from fastham.formats._request import Item, Reading, Request
from fastham.formats._source import CHUNK, Source
from fastham.formats.tables._headers import build_table
from fastham.formats.tables._interpret import interpret
from fastham.formats.tables._table import SAMPLE_ROWS, Row, Table, count_known_names
from fastham.inputs._warning import warn

# Spreadsheets' error values begin with "#" too, but they are cells.
COMMENT = re.compile(r"\s*(#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|#+\s*[,;\t])|%|//|```)")
# An edge's attributes, as NetworkX writes them.
ATTRIBUTES = re.compile(r"^([^{\n]*+)(?<=[ ,;\t])\{(?:['\"].*)?\}[ \t]*$", re.MULTILINE)
# The delimiter, as Excel lets a file state it.
SEPARATOR_LINE = re.compile(r'\s*"?sep=([^"\n])"?[ \t]*\n', re.IGNORECASE)
QUOTED = re.compile(r'"[^"]*"')
EDGE_SUFFIXES = ("edges", "edgelist", "edge", "el")
SPACE = " "  # as a delimiter: any run of white space
SPECIAL = '"#%/`'  # the characters of quotes and comments
SAMPLE_LINES, SAMPLE_CHARACTERS = 200, 2000
TOP = re.compile(rf"(?:\W*+\w.*+\n){{{2 * SAMPLE_ROWS}}}")  # more rows than `build_table` samples


def read_delimited(source: Source, request: Request) -> Iterator[Item]:
    reading: Reading | None = "edges" if source.suffix in EDGE_SUFFIXES else None
    table = _split(source, request)
    lone_row = table.height == 1 and table.may_have_header
    if not table.height or (lone_row and count_known_names(table.row(0)) > 1):
        raise source.error(1, "the file has no rows of data")
    if _is_packed_matrix(table):
        table.width, table.words = table.height, list("".join(table.column(0)))
    yield Item(interpret(table, reading), source.name)


def _is_packed_matrix(table: Table) -> bool:
    """Whether the rows are those of a square of zeros and ones, with nothing between them."""
    n = table.height
    if table.width > 1 or n < 3 or table.header or table.request.want in ("points", "tour"):
        return False
    return all(len(word) == n and not word.strip("01") for word in map(str.strip, table.words))


def _split(source: Source, request: Request) -> Table:
    text = source.text()
    attributes = {}
    if "}" in text:
        if request.keeps_weights:
            ends = (
                (number, ATTRIBUTES.match(line)) for number, line in enumerate(text.split("\n"), 1)
            )
            attributes = {number: end[0][end.end(1) :] for number, end in ends if end}
        text = ATTRIBUTES.sub(r"\1", text)
    if stated := SEPARATOR_LINE.match(text):
        text = "\n" * stated[0].count("\n") + text[stated.end() :]
    delimiter = stated[1] if stated else _delimiter(text, request.decimal)
    if '"' in text and delimiter != SPACE:
        text = _without_needless_quotes(text, delimiter)
    # What follows the top of the table and the last quote or comment is split in large blocks.
    top = TOP.match(text, max(0, *map(text.rfind, SPECIAL)))
    end = top.end() if top else len(text)
    lines = text[:end].split("\n")
    comments = [(n, _cells(line, delimiter)) for n, line in _blank_comments(lines)]
    if '"' in text:
        rows = _quoted_rows(source, lines, delimiter)
    else:
        rows = enumerate(map(_cells, lines, repeat(delimiter)), start=1)
    rest = partial(_fill_plain, text, end, len(lines), delimiter)
    table = build_table(source.name, source.at, rows, request, comments, rest)
    table.semicolons, table.attributes = delimiter == ";", attributes
    _check_comments(table, comments)
    return table


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter != SPACE:
        return line.split(delimiter)
    return (re.split(r"\s#", line)[0] if "#" in line else line).split()


def _fill_plain(text: str, start: int, line: int, delimiter: str, table: Table) -> None:
    """Add the rows from `start` on. A NUL, which no text has, stands for each line's end."""
    step = table.width + 1
    while start < len(text):
        end = text.find("\n", start + CHUNK) + 1 or len(text)
        block = text[start:end].removesuffix("\n")
        count = block.count("\n") + 1
        cells = _cells(block.replace("\n", f"{delimiter}\0{delimiter}"), delimiter)
        regular = len(cells) == count * step - 1 and cells[step - 1 :: step] == ["\0"] * (count - 1)
        if regular and all(map(str.strip, cells[::step])):
            del cells[step - 1 :: step]
            table.extend(range(line, line + count), cells)
        else:
            table.add(enumerate(map(_cells, block.split("\n"), repeat(delimiter)), start=line))
        start, line = end, line + count


def _without_needless_quotes(text: str, delimiter: str) -> str:
    """Without its quotes, if each pair is round a whole cell that would be read alike bare."""
    parts = text.split('"')
    quoted = "".join(parts[1::2])
    if len(parts) % 2 == 0 or any(special in quoted for special in (*SPECIAL, "\n", delimiter)):
        return text
    openings = text.count(f'{delimiter}"') + text.count('\n"') + text.startswith('"')
    closings = text.count(f'"{delimiter}') + text.count('"\n') + text.endswith('"')
    return "".join(parts) if openings == closings == len(parts) // 2 else text


def _blank_comments(lines: list[str]) -> list[tuple[int, str]]:
    """Empty the comment lines, and return the first of them, less their marks, by number."""
    comments: list[tuple[int, str]] = []
    for index, line in enumerate(lines):
        if line and (mark := COMMENT.match(line)):
            lines[index] = ""
            if len(comments) < SAMPLE_LINES:
                comments.append((index + 1, line[mark.end() :]))
    return comments


def _check_comments(table: Table, comments: list[Row]) -> None:
    """A label such as #7 looks like a comment."""
    if table.height and table.is_text(0):
        for line, cells in comments:
            if len(cells) == table.width and line > table.lines[0] and cells[0][:1].strip():
                warn(table.at(line), "this line is read as a comment; quote the label if it is not")
                return


def _delimiter(text: str, decimal: str | None) -> str:
    lines = (match[0] for match in re.finditer(".+", text))
    filled = (line for line in lines if line.strip() and not COMMENT.match(line))
    sample = [QUOTED.sub("q", line[:SAMPLE_CHARACTERS]) for line in islice(filled, SAMPLE_LINES)]
    # Titles and notes have no say, if there are lines of numbers.
    numeric = [line for line in sample if not re.search(r"[^\W\d]{2}", line)]
    for group in (sample, numeric):
        for delimiter in "\t;|,":
            if delimiter == decimal:
                continue
            rows = [line.split(delimiter) for line in group if delimiter in line.strip()]
            if rows and 2 * len(rows) >= len(group) and _splits_well(rows, delimiter, sample):
                return delimiter
    return SPACE


def _splits_well(rows: list[list[str]], delimiter: str, sample: list[str]) -> bool:
    """False if the character is only part of a title, a decimal or some white space."""
    if len(rows) == 1 < len(sample) and delimiter in sample[0] and len(sample[-1].split()) > 1:
        return False
    if delimiter in ";|":
        return True
    if delimiter == "\t" and len(Counter(map(len, rows))) > 1:  # tabs that line up columns
        widths = {len("\t".join(row).split()) for row in rows}
        if len(widths) == 1:
            return False
    spoilt = sum(any(_is_spoilt(cell, delimiter) for cell in row[:8]) for row in rows)
    return 2 * spoilt < len(rows)


def _is_spoilt(cell: str, delimiter: str) -> bool:
    parts = cell.split()
    if delimiter == "\t" and cell.rstrip()[-1:] in (",", ";"):
        return True
    if len(parts) < 2 or not all(map(is_number, parts[-2:])):
        return False
    return delimiter == "," or not is_number(cell)


def _quoted_rows(source: Source, lines: list[str], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACE:
        lines = [line.replace("\t", " ").strip() for line in lines]
    # Spaces round a quoted cell are common, and the strict reader takes only those before it.
    spaces = re.compile(rf'" +(?={re.escape(delimiter)}|$)', re.MULTILINE)
    if delimiter != SPACE and any(map(spaces.search, lines)):
        lines = [spaces.sub('"', line) for line in lines]
    feed = map(add, lines, repeat("\n"))
    reader = csv.reader(feed, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(line, f"a quoted cell is not closed properly ({error})") from None
