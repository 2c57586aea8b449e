import math

import pytest

from fastham.methods.sweep import _runner


@pytest.fixture(params=["skimmed", "pruned"])
def pace(request, monkeypatch):
    """Runs a test as it is, and with the backward sweep at work even on tiny levels."""
    if request.param == "pruned":
        monkeypatch.setattr(_runner, "SMALL_LEVEL_WORDS", 0)
        monkeypatch.setattr(_runner, "BACKWARD_STEP_SHARE", 3)
        monkeypatch.setattr(_runner, "BACKWARD_TOTAL_SHARE", math.inf)
