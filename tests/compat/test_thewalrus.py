"""The kinds and the errors here are those that The Walrus 0.22.0 gave for the same calls."""

import inspect
import math

import naive
import numpy as np
import pytest

from fastham.compat.thewalrus import perm, permanent_repeated

MATRIX = np.array([[1, 2], [3, 4]])


def test_signatures():
    parameters = inspect.signature(perm).parameters
    assert (list(parameters), parameters["method"].default) == (["A", "method"], "bbfg")
    assert list(inspect.signature(permanent_repeated).parameters) == ["A", "rpt"]


@pytest.mark.parametrize("dtype", ["i1", "u1", "i8", "u8", "f2", "f4", "f8", "g", "c8", "c16"])
@pytest.mark.parametrize("n", range(7))
def test_values_and_kinds(dtype, n):
    whole = np.random.default_rng(n).integers(0, 3, (n, n))
    matrix = whole.astype(dtype)
    large = {"c": (complex, complex), "f": (float, float)}.get(matrix.dtype.kind, (float, int))
    for method, kind in zip(("bbfg", "ryser"), large, strict=True):
        assert perm(matrix, method) == naive.permanent(whole)
        assert type(perm(matrix, method=method)) is (matrix.dtype.type if n <= 3 else kind)


def test_nothing_wraps_around_or_is_lost():
    assert perm(np.ones((17, 17), dtype=np.int64)) == 355687428096000
    assert perm(np.ones((25, 25), dtype=np.int8), "ryser") == math.factorial(25)
    assert perm(np.ones((200, 200), dtype=int)) == math.factorial(200)
    assert perm(np.ones((3, 3), dtype=bool)) == 6
    assert perm(np.full((2, 2), 2**32)) == 2**65
    assert perm(np.full((2, 2), 100, dtype=np.int8)) == 20000
    assert perm(np.full((2, 2), 2.0**100, dtype=np.float32)) == 2.0**201
    assert perm(np.full((2, 2), 2.0**-100, dtype=np.complex64)) == 2.0**-199
    blocks = np.eye(4)
    blocks[:2, :2] = [[1e20, 1], [1, 1e-20]]
    assert perm(blocks) == 2.0
    assert permanent_repeated(MATRIX * 1e-9, [2, 1]) == pytest.approx(32e-27, rel=1e-14, abs=0)


@pytest.mark.parametrize("form", [list, tuple, np.array, lambda counts: np.array(counts, float)])
@pytest.mark.parametrize("counts", [[2, 0, 3, 1], [4, 0, 6, 3]])
def test_repeated(form, counts):
    rng = np.random.default_rng(1)
    real = rng.normal(size=(4, 4))
    for matrix in (real, real + 1j * rng.normal(size=(4, 4)), rng.integers(-5, 5, (4, 4))):
        found = permanent_repeated(matrix, form(counts))
        assert type(found) is complex
        assert found == pytest.approx(naive.permanent(matrix.repeat(counts, 0).repeat(counts, 1)))


def test_repeated_with_nothing_to_sum():
    for matrix, counts in [(MATRIX * 1j, [0, 0]), (np.zeros((0, 0)), [])]:
        assert repr(permanent_repeated(matrix, counts)) == "1.0"
    assert repr(permanent_repeated(MATRIX * 0.0, [1, 2])) == "0"


@pytest.mark.parametrize(
    ("function", "arguments", "error", "message"),
    [
        (perm, [[[1]]], TypeError, "must be a NumPy array"),
        (perm, [MATRIX.astype(object)], TypeError, "isnan"),
        (perm, [np.ones(3)], IndexError, "two dimensions"),
        (perm, [np.ones((2, 3))], ValueError, "must be square"),
        (perm, [MATRIX * np.nan], ValueError, "must not contain NaNs"),
        (permanent_repeated, [[[1]], [1]], AttributeError, "shape"),
        (permanent_repeated, [np.ones((2, 3)), [1, 1]], ValueError, "must be square"),
        (permanent_repeated, [MATRIX * np.nan, [1, 1]], ValueError, "must not contain NaNs"),
        (permanent_repeated, [MATRIX, [1]], ValueError, "sequence of length"),
        (permanent_repeated, [MATRIX, [[1, 1]]], ValueError, "sequence of length"),
        (permanent_repeated, [MATRIX, [1.5, 1]], ValueError, "non-negative integers"),
        (permanent_repeated, [MATRIX, [-1, 1]], ValueError, "non-negative integers"),
        (permanent_repeated, [MATRIX, 3], TypeError, "len"),
    ],
)
def test_errors(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(*arguments)
