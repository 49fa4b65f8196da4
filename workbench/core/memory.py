"""How much memory this process may still take, and the refusal of work that needs more."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from .errors import WorkbenchError

_PROC, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")
# By version of control groups: the limit, the use, and the part of the use that is only cached files.
_CGROUP_FILES = {
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")),
    2: ("memory.max", "memory.current", ("inactive_file", "active_file")),
}
_TRIFLE = 2e7  # bytes, for which asking the system would take longer than the work
# Under a hard limit, compiling a kernel or starting a thread aborts the process if it finds no room.
_RESERVE = 150e6


class _OutOfMemory(WorkbenchError, MemoryError):
    """Programs that catch a MemoryError still do."""


def require_memory(size: float, work: str, mend: str) -> None:
    """Refuse `work`, estimated at `size` bytes, if it cannot fit in the memory that is free."""
    if size < _TRIFLE:
        return
    free, where = free_memory()
    if size > free:
        raise WorkbenchError(
            f"{work} needs about {_gigabytes(size)} of memory, and {_gigabytes(free)} is free{where}. {mend}"
        )


def out_of_memory(work: str, error: Exception) -> WorkbenchError:
    """The error for an allocation that failed although no estimate foresaw it."""
    free, where = free_memory()
    wanted = f" {str(error).rstrip('.')}." if str(error).startswith("Unable") else ""
    return _OutOfMemory(
        f"{work} needs more memory than the {_gigabytes(free)} that is free{where}.{wanted} "
        "Give it a smaller or coarser input."
    )


def free_memory() -> tuple[float, str]:
    """The bytes left under the tightest limit, and words that name that limit."""
    limited = [(max(room - _RESERVE, 0), where) for room, where in (*_ulimit_room(), *_container_room())]
    return min([(psutil.virtual_memory().available, ""), *limited])


def _gigabytes(size: float) -> str:
    return f"{size / 1e9:,.{1 if size >= 1e9 else 2}f} GB"


def _ulimit_room() -> Iterator[tuple[float, str]]:
    if not hasattr(psutil, "RLIMIT_AS"):  # only Linux and FreeBSD enforce these
        return
    process = psutil.Process()
    used = process.memory_info()
    for kind, size, flag in ((psutil.RLIMIT_AS, used.vms, "-v"), (psutil.RLIMIT_DATA, used.data, "-d")):
        limit = process.rlimit(kind)[0]
        if limit != psutil.RLIM_INFINITY:
            yield limit - size, f" under this process's limit of {_gigabytes(limit)} (ulimit {flag})"


def _container_room() -> Iterator[tuple[float, str]]:
    """Docker, Kubernetes, systemd and SLURM all set their limits through control groups."""
    for version, folder in _control_groups():
        limit_file, use_file, cached = _CGROUP_FILES[version]
        with suppress(OSError, ValueError):  # no such group in this view, or a limit of "max"
            limit = int((folder / limit_file).read_text())
            used = int((folder / use_file).read_text())
            with suppress(OSError):
                counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                used -= sum(int(counts.get(name, 0)) for name in cached)
            yield limit - used, f" under this container's or job's limit of {_gigabytes(limit)}"


def _control_groups() -> Iterator[tuple[int, Path]]:
    """This process's groups and those above them, since a limit on any one of them binds."""
    with suppress(OSError, ValueError):
        for line in (_PROC / "cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                version, root = (1, _CGROUPS / "memory") if controllers else (2, _CGROUPS)
                group = PurePosixPath(name.lstrip("/"))
                yield from ((version, root / level) for level in (group, *group.parents))
