"""The largest dimension, and whether dense work can fit in memory. Both are tested before anything is allocated."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path

# Small enough that an array of a few entries for each row and column still has 32-bit indices.
DIMENSION = 50_000_000
MODEST_ENTRIES = 10_000_000  # fewer are taken to fit, without asking the system
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_dimensions(shape: tuple[int, ...], name: str) -> None:
    if max(shape, default=0) > DIMENSION:
        raise ValueError(f"{name} has shape {shape}, but the limit on a dimension is {DIMENSION:,}")


def has_room(entries: float) -> bool:
    """For that many doubles. The system may grant more than it has, and end the process when they are used."""
    return entries <= MODEST_ENTRIES or 8 * entries <= memory_limit()


def require_room(entries: float, subject: str, advice: str = "") -> None:
    if not has_room(entries):
        sizes = f"needs {8 * entries / 1e9:,.1f} GB, but this process can have only {memory_limit() / 1e9:,.1f} GB"
        raise ValueError(f"{subject} {sizes}; {advice}" if advice else f"{subject} {sizes}")


def memory_limit() -> float:
    """In bytes. Windows tells of none, but there an allocation that cannot be backed fails at once."""
    return min((limit for limit in known_limits() if limit > 0), default=inf)


def known_limits() -> Iterator[int]:
    """The machine's memory, a container's, and that of `ulimit`."""
    with suppress(AttributeError, ValueError):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            yield int(Path(path).read_bytes())
    with suppress(ImportError):
        import resource

        yield from (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
