import math
from types import SimpleNamespace

import numpy as np
import pytest

from fastham.methods.sweep import _frontier, _rounds, _runner, _slices
from fastham.methods.sweep._cycles import CYCLES
from fastham.methods.sweep._forecast import States


@pytest.fixture(params=["skimmed", "pruned"])
def pace(request, monkeypatch):
    """Runs a test as it is, and with the backward sweep at work even on tiny levels."""
    if request.param == "pruned":
        monkeypatch.setattr(_runner, "SMALL_LEVEL_WORDS", 0)
        monkeypatch.setattr(_runner, "BACKWARD_STEP_SHARE", 3)
        monkeypatch.setattr(_runner, "BACKWARD_TOTAL_SHARE", math.inf)


@pytest.fixture
def spy(monkeypatch):
    """Counts, in this process, the slices swept, the cuts made under way, and the rounds."""
    seen = SimpleNamespace(slices=0, cuts=0, rounds=0)
    solve, advance = _slices.SliceSweep.solve, _rounds.Rounds.advance

    def counted_solve(self, *arguments):
        outcome = solve(self, *arguments)
        seen.slices, seen.cuts = seen.slices + 1, seen.cuts + len(self._cut_sockets)
        return outcome

    def counted_advance(self, report):
        advance(self, report)
        seen.rounds += 1

    monkeypatch.setattr(_slices.SliceSweep, "solve", counted_solve)
    monkeypatch.setattr(_rounds.Rounds, "advance", counted_advance)
    return seen


@pytest.fixture
def low_forecast(monkeypatch):
    """Levels are forecast at a fiftieth of their size."""

    def census(*arguments):
        *sizes, transitions = CYCLES.census(*arguments)
        return States(*(np.maximum(1, size / 50) for size in sizes), transitions)

    monkeypatch.setattr(_frontier, "CYCLES", CYCLES._replace(census=census))
