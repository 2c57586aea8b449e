"""Every case but the long ones under pytest-benchmark: `pytest benchmarks -k finding`.

A side is measured in its own process, as for the published tables. pytest-benchmark is given that
time, so that its comparisons and saved runs leave out the start of the process.
"""

from functools import cache

import pytest

from fastham.bench._runner import faults, measure, select

CASES = {case.name: (area, case) for area, case in select()}


class Clock:
    """Advances only by the times measured."""

    def __init__(self):
        self.now = 0.0

    def read(self):
        return self.now


CLOCK = Clock()


@cache
def measured(name, number):
    return measure(*CASES[name], number)


@pytest.mark.parametrize(
    ("name", "number"),
    [
        pytest.param(
            name,
            number,
            id=f"{area}: {name}: {side.name}",
            marks=pytest.mark.benchmark(group=name, timer=CLOCK.read),
        )
        for name, (area, case) in CASES.items()
        for number, side in enumerate((case.ours, *case.peers))
    ],
)
def test_side(benchmark, name, number):
    side = measured(name, number)
    if side.skipped:
        pytest.skip(side.skipped)
    assert not faults(CASES[name][1], measured(name, 0), [side] if number else [])
    if side.seconds is None:
        pytest.skip(f"over {side.over_seconds:g} s" if side.over_seconds else "out of memory")

    def advance():
        CLOCK.now += side.seconds

    benchmark.extra_info["memory"] = side.memory
    benchmark.pedantic(advance)
