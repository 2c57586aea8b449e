"""The cores and memory that this process may really use, container limits included."""

import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _groups(controller: str) -> Iterator[Path]:
    """Our control group and its ancestors, any of which may set a limit (cgroups v1 and v2)."""
    for line in _words(MEMBERSHIP):
        controllers, _, place = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(place.lstrip("/"))
            for folder in (group, *group.parents):
                yield CGROUPS / controllers / folder


@cache
def _core_quota() -> float:
    quota = math.inf
    for group in _groups("cpu"):
        words = _words(group / "cpu.max") or (
            _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        )
        if len(words) == 2 and words[0].isdigit():  # "max" and "-1" mean no limit
            quota = min(quota, math.ceil(int(words[0]) / int(words[1])))
    return quota


def available_threads() -> int:
    """The number of cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return int(max(1, min(cores, _core_quota())))


def _container_room() -> Iterator[int]:
    for group in _groups("memory"):
        for limit_file, use_file, cache_key in (
            ("memory.max", "memory.current", "inactive_file"),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ):
            limit, use = _words(group / limit_file), _words(group / use_file)
            if limit and use and limit[0].isdigit():
                words = _words(group / "memory.stat")
                reclaimable = dict(zip(words[::2], words[1::2], strict=False)).get(cache_key, 0)
                yield int(limit[0]) - int(use[0]) + int(reclaimable)


def available_memory() -> int:
    """The bytes that this process can still take without being killed or refused."""
    import psutil

    room = [psutil.virtual_memory().available, *_container_room()]
    if sys.platform == "linux":
        process = psutil.Process()
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            room.append(address_space - process.memory_info().vms)
    return max(0, min(room))
