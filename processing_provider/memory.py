"""Refusing a job that would exhaust the memory and take QGIS down with it."""

from __future__ import annotations

import ctypes
import math
import os
import re
import sys
from pathlib import Path

from ..algorithms.core.errors import InputError

# Strips, thread stacks and libraries that load on first use.
_OVERHEAD = 150e6
# Each thread's stack and heap reserve this much address space, which only `ulimit -v` counts.
_ADDRESSES_PER_THREAD = 150e6
_SMALLER_GRID = "Clip it to your area of interest, or resample it to larger cells by averaging."


def require_memory(shape: tuple[int, int], bytes_per_cell: float) -> None:
    rows, columns = shape
    require_bytes(rows * columns * bytes_per_cell, f"A grid of {columns:,} × {rows:,} cells")


def require_bytes(size: float, subject: str, remedy: str = _SMALLER_GRID) -> None:
    needed, available = size + _OVERHEAD, available_memory()
    if needed > available:
        raise InputError(
            f"{subject} needs about {needed / 1e9:,.1f} GB of memory for this job, and only "
            f"{max(0, available) / 1e9:,.1f} GB is free. {remedy}"
        )


def room_for_work() -> float:
    return available_memory() - _OVERHEAD


def available_memory() -> float:
    if sys.platform == "win32":
        return _windows_memory()
    if sys.platform == "linux":
        return min(
            _figure("/proc/meminfo", "MemAvailable:") * 1024, _container_room(), _process_room()
        )
    # macOS compresses and swaps freely, so the installed memory is the limit that matters.
    return 0.8 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _figure(path: str | Path, key: str = "", default: float = math.inf) -> float:
    """The number after `key` at the start of a line of a kernel file."""
    try:
        found = re.search(rf"^{key}\s*(\d+)", Path(path).read_text(), re.MULTILINE)
    except OSError:
        return default
    return float(found[1]) if found else default


def _container_room() -> float:
    root = Path("/sys/fs/cgroup")
    try:
        own = re.search(r"^0::/(.*)", Path("/proc/self/cgroup").read_text(), re.MULTILINE)
    except OSError:
        own = None
    group = Path(own[1] if own else "")
    places = [(root / part, "memory.max", "memory.current") for part in (group, *group.parents)]
    places.append((root / "memory", "memory.limit_in_bytes", "memory.usage_in_bytes"))
    return min(
        _figure(folder / limit)
        - _figure(folder / used, default=0)
        + _figure(folder / "memory.stat", "inactive_file", 0)
        for folder, limit, used in places
    )


def _process_room() -> float:
    threads = _ADDRESSES_PER_THREAD * len(os.sched_getaffinity(0))
    return min(
        _figure("/proc/self/limits", limit) - 1024 * _figure("/proc/self/status", used, 0) - threads
        for limit, used in (("Max address space", "VmSize:"), ("Max data size", "VmData:"))
    )


def _windows_memory() -> float:
    # MEMORYSTATUSEX: its length and the load, then total and available physical memory.
    status = (ctypes.c_uint64 * 8)(64)
    known = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)  # type: ignore[attr-defined]
    return float(status[2]) if known else math.inf
