"""The compiled splitter against Python's, and the memory that a long file takes."""

import csv
import json
import random
import tracemalloc
from functools import partial

import numpy as np
import pytest
from file_samples import parse

from fastham import InputError, TooLargeError, read
from fastham.formats import _source
from fastham.formats._grid import Block


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_lines_are_split_as_by_the_csv_module_or_not_at_all(delimiter):
    rng, taken = random.Random(delimiter), 0
    pieces = ["1", "-2.5e", "é", "", " ", "a b", '"q"', f'"q{delimiter}r"', '"', "#", "\u00a0"]
    for _ in range(3000):
        cells = [rng.choices(pieces, [9, 9, 3, 1, 2, 1, 1, 1, 1, 1, 1], k=2) for _ in range(3)]
        line = delimiter.join("".join(parts[: rng.choice([1, 1, 2])]) for parts in cells)
        if block := Block.split(7, f"{line}\n{line}\n", delimiter, 3):
            (row,) = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
            assert block.words() == [cell.strip() for cell in row] * 2, line
            assert list(block.lines) == [7, 8]
            taken += 1
    assert 500 < taken < 2500


def test_squeezing_loses_nothing():
    rng = random.Random(0)
    for _ in range(500):
        word = "".join(rng.choices("0123456789.,+-e" * 5 + "Ex", k=rng.randrange(9)))
        block = Block.of(f"{word}\0".encode(), [1])
        assert block.words() == [word] and block.squeezed == set("Ex").isdisjoint(word)


def peak(path):
    tracemalloc.start()
    try:
        return read(path), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_long_table_takes_a_few_times_its_array(tmp_path):
    points = np.random.default_rng(0).random((200_000, 2))
    np.savetxt(tmp_path / "a", points, "%.17g", ",", header="x,y", comments="")
    found, memory = peak(tmp_path / "a")
    assert np.array_equal(found, points) and memory < 3 * points.nbytes + 5e6


def test_a_long_dimacs_file_takes_a_few_times_its_arcs(tmp_path):
    order = np.random.default_rng(0).permutation(n := 200_000) + 1
    ends = np.column_stack([order, np.roll(order, 1)])
    np.savetxt(tmp_path / "a", ends, "e %d %d", header=f"p edge {n} {n}", comments="")
    found, memory = peak(tmp_path / "a")
    assert len(found.arcs().tails) == 2 * n
    assert memory < 3 * sum(part.nbytes for part in found.arcs()) + 5e6


@pytest.mark.parametrize("indent", [None, 1])
def test_long_json_rows_of_numbers_need_no_objects(indent, tmp_path):
    rows = np.random.default_rng(0).normal(size=(40_000, 2)).round(6).tolist()
    (tmp_path / "a").write_text(text := json.dumps(rows, indent=indent))
    found, memory = peak(tmp_path / "a")
    assert found.tolist() == rows and memory < 5 * len(text)
    for damage in ([], [1], [1, 2, 3], [[1, 2], [3, 4]], [1, [2]]):
        for place in (30_000, 40_000):
            with pytest.raises(InputError, match=f"row {place + 1}: "):
                parse(json.dumps([*rows[:place], damage, *rows[place:]], indent=indent))
    for damaged in (text[:-1], text + "]", text.replace(",", ",,", 1)):
        with pytest.raises(InputError):
            parse(damaged)


def test_json_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(_source, "Run", partial(_source.Run, memory_limit=10**7))
    with pytest.raises(TooLargeError, match="reading it would need"):
        parse(json.dumps({"edges": [[0, 1]] * 40_000}))
