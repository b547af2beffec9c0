"""The cores and the memory that this process may use: the machine's, less what limits it."""

import os
from collections.abc import Iterator
from pathlib import Path

import psutil
from joblib import cpu_count

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# The limit, the use, and the part of the use that is only cache, in versions 2 and 1 of cgroups.
_UNIFIED = "memory.max", "memory.current", ("inactive_file", "active_file")
_LEGACY = (
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_inactive_file", "total_active_file"),
)
# Python and the libraries in a worker, before any data.
WORKER_BYTES = 500_000_000


def usable_cores() -> int:
    """Return the cores within the affinity mask, a container's quota and a SLURM job's share."""
    return min(cpu_count(), _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE") or cpu_count())


def usable_memory() -> int:
    """Return the bytes that are free within the limits of cgroups and of a SLURM job."""
    rooms = [psutil.virtual_memory().available, *_cgroup_rooms()]
    if megabytes := _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * usable_cores():
        rooms.append(megabytes * 2**20 - psutil.Process().memory_info().rss)
    return max(min(rooms), 0)


def workers_that_fit(memory: float) -> int:
    """Return how many workers fit in memory, if each fold's arrays take so many bytes."""
    return int(usable_memory() // (memory + WORKER_BYTES))


def _slurm(name: str) -> int:
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0


def _cgroup_rooms() -> Iterator[int]:
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        limit, use, caches = _LEGACY if controllers else _UNIFIED
        # The limit may be on any ancestor, and a container sees its own group as the root.
        for level in (Path(group), *Path(group).parents):
            folder = _CGROUPS / controllers / level.relative_to("/")
            try:
                room = int((folder / limit).read_text()) - int((folder / use).read_text())
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            except (OSError, ValueError):  # no such group here, or its limit is "max"
                continue
            yield room + sum(int(counts.get(name, 0)) for name in caches)
