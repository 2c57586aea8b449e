"""Levels that are kept or written out, and sweeps that go on from them."""

import io
from itertools import count

import networkx as nx
import numpy as np
import pytest

import fastham as fh
from fastham.inputs._graph import as_graph
from fastham.kernels.sweep._frontier import Ledger, Sweep
from fastham.methods.sweep._cycles import CYCLES
from fastham.methods.sweep._forecast import Sizes
from fastham.methods.sweep._ordering import OrderSearch
from fastham.methods.sweep._planning import _arithmetic
from fastham.methods.sweep._runner import Sweeper
from fastham.runtime._methods import OutOfRoomError
from fastham.runtime._run import Run
from fastham.structure._reductions import reduce_graph

KINDS = ["counts", "integers", "huge", "residues", "positives", "reals", "complexes"]
SMALL = nx.grid_2d_graph(4, 5)
LARGE = nx.random_regular_graph(4, 44, seed=1)  # its levels have many tasks, and are pruned


def go_on():
    pass


def prepared(graph, kind, seed=0):
    """A forecast and numbers. They are equal for equal arguments, but never the same objects."""
    forecast = OrderSearch(CYCLES, reduce_graph(as_graph(graph)), Sizes(), go_on).best
    rng, links = np.random.default_rng(seed), len(forecast.arcs)
    integers = rng.integers(-99, 100, links).astype(object) * 2 + 1
    floats = (0.1 + rng.random(links)) * 2.0 ** rng.integers(3, 6, links)
    weights = {
        "counts": integers * 0 + 1,
        "integers": integers,
        "huge": integers * 3**1400,
        "residues": integers * 10**15,
        "positives": floats,
        "reals": floats * rng.choice([-1, 1], links),
        "complexes": floats * np.exp(6j * rng.random(links)),
    }[kind]
    modulus = 2**61 - 1 if kind == "residues" else None
    _, make_numbers = _arithmetic(weights, modulus, kind in ("reals", "complexes"))
    return forecast, make_numbers(np.arange(links))


def solve(subject, start=None, watch=None, **options):
    return Sweeper(*subject, Run(**options)).solve(start, watch)


def written(level):
    stream = io.BytesIO()
    level.write(stream, go_on)
    return stream.getvalue()


def all_written(subject):
    stored = []
    solve(subject, watch=lambda level: stored.append(written(level)))
    return stored


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("graph", [SMALL, nx.gnp_random_graph(11, 0.5, seed=3, directed=True)])
def test_every_level_leads_to_the_same_total(graph, kind, pace):
    subject, kept = prepared(graph, kind), []
    total = solve(subject)
    assert total and solve(subject, watch=lambda level: kept.append(level.keep())) == total
    assert [level.position for level in kept] == list(range(1, len(graph) + 1))
    for level in kept:
        assert solve(subject, level) == solve(subject, level) == total
        assert solve(prepared(graph, kind), io.BytesIO(written(level))) == total


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "huge"])
def test_large_levels_go_on_with_other_threads(kind):
    subject, kept = prepared(LARGE, kind), []
    total = solve(subject, threads=1)
    assert solve(subject, watch=lambda level: kept.append(level.keep()), threads=2) == total
    assert max(level.words for level in kept) > 1 << 16 and kept[-1].backward_steps > 3
    for threads, level in zip(count(1), kept[10::7]):
        assert solve(subject, level, threads=threads) == total
        assert solve(subject, io.BytesIO(written(level)), threads=threads + 1) == total


def test_a_sweep_that_dies_out_stays_dead():
    subject = prepared(nx.petersen_graph(), "counts")
    assert {solve(subject, io.BytesIO(data)) for data in all_written(subject)} == {0}


class Trickle(io.BytesIO):
    """Like a pipe, it moves only a few bytes at a time."""

    def read(self, size):
        return super().read(min(size, 7))

    def write(self, data):
        return super().write(data[:5])


def test_levels_follow_each_other_in_a_slow_stream():
    subject, stream = prepared(SMALL, "reals"), Trickle()
    total = solve(subject, watch=lambda level: level.write(stream, go_on))
    stream.seek(0)
    assert [solve(subject, stream) for _ in SMALL] == [total] * len(SMALL)
    assert not stream.read(1)


def test_a_stream_that_takes_nothing_is_an_error():
    stream = Trickle()
    stream.write = lambda data: 0
    with pytest.raises(OSError, match="takes no more"):
        solve(prepared(SMALL, "counts"), watch=lambda level: level.write(stream, go_on))


@pytest.mark.parametrize("kind", ["integers", "complexes"])
def test_any_cut_or_changed_byte_is_refused(kind):
    subject = prepared(SMALL, kind)
    data, rng = all_written(subject)[10], np.random.default_rng(1)
    for place in range(len(data)):
        with pytest.raises(fh.InputError, match="cut short"):
            solve(subject, io.BytesIO(data[:place]))
        damaged = bytearray(data)
        damaged[place] ^= 1 << int(rng.integers(8))
        with pytest.raises(fh.InputError, match="damaged"):
            solve(subject, io.BytesIO(damaged))


def test_damage_to_a_large_level_is_refused():
    subject, rng = prepared(LARGE, "counts"), np.random.default_rng(2)
    data = max(all_written(subject), key=len)
    for place in rng.integers(len(data) - 100, size=20):
        damaged = data[:place] + rng.bytes(100) + data[place + 100 :]
        with pytest.raises(fh.InputError, match="damaged"):
            solve(subject, io.BytesIO(damaged))


@pytest.mark.parametrize(
    "other", [(SMALL, "reals", 1), (SMALL, "positives"), (nx.grid_2d_graph(4, 6), "reals")]
)
def test_a_level_suits_no_other_sweep(other):
    kept = []
    solve(prepared(SMALL, "reals"), watch=lambda level: kept.append(level.keep()))
    with pytest.raises(fh.InputError, match="another sweep"):
        solve(prepared(*other), io.BytesIO(written(kept[5])))
    with pytest.raises(ValueError, match="another sweep"):
        solve(prepared(*other), kept[5])


def test_a_level_that_was_not_kept_is_gone():
    subject, seen = prepared(SMALL, "counts"), []
    solve(subject, watch=seen.append)
    for use in (seen[5].keep, lambda: written(seen[5]), lambda: solve(subject, seen[5])):
        with pytest.raises(ValueError, match=r"gone on|not kept"):
            use()


def test_the_ledger_counts_kept_and_read_levels():
    forecast, numbers = prepared(LARGE, "counts")
    ledger, other = Ledger(lambda _: None), Ledger(lambda _: None)
    sweep = Sweep(forecast.rule, numbers, ledger, go_on)
    sweep.skim(1 << 16, 1 << 40)
    level = sweep.level.keep()
    sweep.skim(1 << 40, 1 << 40)
    del sweep
    assert ledger.used == level.size > 8 * level.words >= 8 << 16
    for start in (io.BytesIO(written(level)), level):
        sweep = Sweep(forecast.rule, numbers, other, go_on)
        sweep.resume(start)
        assert other.used == level.size
        del sweep
        assert other.used == 0
    del level, start
    assert ledger.used == 0


def test_the_limits_hold_for_kept_and_read_levels():
    subject = prepared(LARGE, "counts")
    data, kept = max(all_written(subject), key=len), []
    sweeper = Sweeper(*subject, Run(threads=1))
    total, enough = sweeper.solve(), {"threads": 1, "memory_limit": 1.6 * sweeper._ledger.peak}
    assert solve(subject, **enough) == total
    with pytest.raises(OutOfRoomError):
        solve(subject, watch=lambda level: kept.append(level.keep()), **enough)
    stream = io.BytesIO(data)
    with pytest.raises(fh.TimeLimitError):
        solve(subject, stream, time_limit=0)
    with pytest.raises(OutOfRoomError):
        solve(subject, stream, memory_limit=len(data) / 2)
    assert stream.tell() < len(data) / 2
