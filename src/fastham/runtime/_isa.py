"""Picks the build of the subset loops that suits this processor."""

import os
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from fastham._errors import InputError
from fastham.kernels.lanes._cpu import runnable

BUILDS = {  # slowest first
    "baseline": "fastham._core",
    "avx2": "fastham.kernels.lanes._core_avx2",
    "avx512": "fastham.kernels.lanes._core_avx512",
}


def supported() -> list[str]:
    """The instruction sets that are both built and runnable here, slowest first."""
    return [name for name in runnable() if find_spec(BUILDS[name]) is not None]


def _choose() -> str:
    usable = supported()
    forced = os.environ.get("FASTHAM_ISA", "").strip().lower()
    if forced and forced not in usable:
        raise InputError(f"FASTHAM_ISA is {forced!r}, but this machine runs: {', '.join(usable)}")
    return forced or usable[-1]


# Read these as `_isa.NAME` and `_isa.core` at the time of use: the tests switch them.
NAME = _choose()
if TYPE_CHECKING:
    from fastham import _core

    core = _core
else:
    core = import_module(BUILDS[NAME])
