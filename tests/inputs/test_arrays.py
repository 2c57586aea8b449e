"""Every form of a matrix means the same, and every bad one is refused by its cause."""

from decimal import Decimal
from fractions import Fraction

import gmpy2
import naive
import numpy as np
import pytest
from scipy import sparse

import fastham as fh

FUNCTIONS = [fh.hamp, fh.permanent, fh.count_cycles]


def forms(a):
    frozen = a.copy()
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape)
    yield from (frozen, unaligned, np.asfortranarray(a), a[::-1, ::-1].copy()[::-1, ::-1])
    yield np.repeat(a, 2, axis=1)[:, ::2]
    yield a.astype(a.dtype.newbyteorder())
    yield from (a.tolist(), tuple(map(tuple, a.tolist())), list(a), a.astype(object))
    yield from (np.ma.array(a), sparse.csr_array(a), sparse.coo_matrix(a), sparse.dok_array(a))


@pytest.mark.parametrize("n", [5, 13])
@pytest.mark.parametrize("dtype", [np.int64, np.uint8, np.float64, np.float32, np.complex128])
def test_layout_and_container_do_not_matter(n, dtype):
    whole = np.random.default_rng(n).integers(0, 3, (n, n))
    a = whole.astype(dtype)
    cycles, permanent = naive.hamp_by_table(whole), naive.permanent(whole)
    for form in forms(a):
        assert fh.hamp(form) == cycles
        assert fh.permanent(form) == permanent
        if dtype is not np.complex128:
            assert fh.count_cycles(form) == cycles
    assert (a == whole).all()


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (True, 3),
        (np.True_, 3),
        (gmpy2.mpz(10) ** 30, 3 * 10**30),
        (2**63, 3 * 2**63),
        (-(2**63), -3 * 2**63),
        (gmpy2.mpq(1, 2), Fraction(3, 2)),
        (Fraction(2), Fraction(6)),
        (Decimal("0.1"), Fraction(3, 10)),
        (gmpy2.mpfr(0.5), 1.5),
        (np.float32(0.5), 1.5),
        (2j, 6j),
    ],
)
def test_the_answer_has_the_kind_of_the_entries(entry, expected):
    for function in (fh.hamp, fh.permanent):
        value = function([[-1, entry], [3, 0]])
        assert (value, type(value)) == (expected, type(expected))


def test_repeated_sparse_entries_add_without_wrapping():
    a = sparse.coo_array((np.array([200, 200, 1], np.uint8), ([0, 0, 1], [1, 1, 0])))
    assert fh.hamp(a) == fh.count_cycles(a) == 400


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([[1, 2], [3]], "ragged"),
        ([[1, [2]], [3, 4]], "ragged"),
        ([np.ones(2), np.ones((2, 2))], "ragged"),
        ([1, 2], "two dimensions"),
        (np.array([[1, np.nan], [1, 1]]), r"\[0, 1\] is NaN"),
        (np.array([[np.inf, 1], [1, 1]]), r"\[0, 0\] is infinite"),
        (np.array([[complex(1, np.nan)]]), "NaN"),
        (sparse.csr_array([[np.nan]]), "NaN"),
        ([[Decimal("NaN")]], "finite"),
        ([["1", "2"], ["3", "4"]], "text"),
        (np.array([["a"]]), "text"),
        ("graph.col", "text"),
        ([[None]], "None"),
        (None, "NoneType"),
        ({1: 2}, "dict"),
        (np.zeros((1, 1), "datetime64[s]"), "datetime"),
        (np.ma.array([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]]), "masked"),
        ([[0.5, 2**60 + 1], [1, 1]], "would round"),
        ([[0.5, 10**400], [1, 1]], "finite"),
    ],
)
def test_bad_matrices(function, bad, cause):
    with pytest.raises(fh.InputError, match=cause):
        function(bad)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize(
    "option",
    [
        {"method": "quick"},
        {"method": None},
        {"threads": 0},
        {"threads": 1.5},
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"time_limit": "1"},
        {"memory_limit": 0},
        {"progress": "yes"},
        {"checkpoint": 3},
        {"executor": "dask"},
    ],
)
def test_bad_options_are_named_even_for_a_tiny_input(function, option):
    with pytest.raises(fh.InputError, match=next(iter(option))):
        function(np.ones((3, 3), int), **option)


@pytest.mark.parametrize("function", [fh.hamp, fh.permanent])
def test_bad_moduli(function):
    for modulus in (0, -3, 2.5, True):
        with pytest.raises(fh.InputError, match="modulus"):
            function([[1]], modulus=modulus)
    with pytest.raises(fh.InputError, match="not floats"):
        function(np.ones((2, 2)), modulus=7)


def test_shapes_that_do_not_fit():
    with pytest.raises(fh.InputError, match="square, but it is 2 x 3"):
        fh.hamp(np.ones((2, 3)))
    with pytest.raises(fh.InputError, match="do not fit"):
        fh.LowRank(np.ones((3, 2)), np.ones((3, 3)))
    with pytest.raises(fh.InputError, match="square"):
        fh.hamp(fh.LowRank(np.ones((3, 2)), np.ones((2, 4))))
