"""The limits that a container or a scheduler such as Slurm sets on this process, which psutil cannot see."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

MEMBERSHIP = Path("/proc/self/cgroup")
MOUNT = Path("/sys/fs/cgroup")


def memory_room() -> int | None:
    """The bytes left under the tightest limit; None if there is none. Cached files do not count as used."""
    rooms = []
    for group in _groups("memory"):
        for limit in _numbers(group, "memory.max") or _numbers(group, "memory.limit_in_bytes"):
            words = _text(group / "memory.stat").split()
            use = dict(zip(words[::2], words[1::2], strict=False))
            held = sum(int(use.get(kind, 0)) for kind in ("anon", "shmem", "total_rss", "total_shmem"))
            rooms.append(max(limit - (held or _own_memory()), 0))
    return min(rooms, default=None)


def cpu_quota() -> int | None:
    """The cores' worth of time under the tightest quota, rounded up; None if there is none."""
    cores = []
    for group in _groups("cpu"):
        share = _numbers(group, "cpu.max") or _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(share) == 2 and all(share):
            cores.append(math.ceil(share[0] / share[1]))
    return min(cores, default=None)


def _groups(controller: str) -> Iterator[Path]:
    """The process's own group and all above it, in either version. A container may see only the top."""
    for line in _text(MEMBERSHIP).splitlines() or ["0::/", f"1:{controller}:/"]:
        _, controllers, place = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(place.lstrip("/"))
            for group in (own, *own.parents):
                yield MOUNT / (controller if controllers else "") / group


def _numbers(group: Path, *files: str) -> list[int]:
    """The numbers in these files, without the "max" or -1 that mean no limit."""
    return [int(word) for file in files for word in _text(group / file).split() if word.isdecimal()]


def _text(file: Path) -> str:
    with suppress(OSError, ValueError):
        return file.read_text()
    return ""


def _own_memory() -> int:
    import psutil

    return int(psutil.Process().memory_info().rss)
