"""A check before each large allocation, so that a problem that does not fit gets an error and not a kill."""

import os
import re
from contextlib import suppress
from pathlib import Path

UNCHECKED_BYTES = 50e6
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> float:
    """The least of what the system has free and what a container allows; unlimited where neither is known."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        found = re.findall(r"MemAvailable:\s*(\d+) kB", Path("/proc/meminfo").read_text())
        limits += [1024.0 * int(kilobytes) for kilobytes in found]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(float(Path(path).read_text()))
    return min(limits)


def require_memory(size: float, purpose: str, advice: str = "") -> None:
    if size > UNCHECKED_BYTES and size > (available := available_bytes()):
        needed = f"{purpose} needs at least {size / 1e9:.3g} GB of memory, and {available / 1e9:.3g} GB are available"
        raise MemoryError(f"{needed}. {advice}" if advice else needed)
