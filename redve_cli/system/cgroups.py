"""The limits that Linux's control groups, of version 1 or 2, set on this process.

A container, a systemd unit or a job queue may set one on any group above the process's own.
"""

import math
import re
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")
_UNREADABLE = (OSError, ValueError, IndexError, KeyError)  # No such limit; or it is "max".


def cores() -> float:
    """Infinite if there is no quota."""
    shares = [math.inf]
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(*_UNREADABLE):
                quota, period = (int(word) for name in names for word in _words(group / name))
                shares += [quota / period] if quota > 0 else []
    return min(shares)


def free_memory() -> float:
    """Bytes left under the tightest limit. Cached files count as free, since they give way."""
    room = [math.inf]
    for group in _groups("memory"):
        stat = _stat(group)
        cached = sum(
            stat.get(f"total_{name}", stat.get(name, 0))
            for name in ("active_file", "inactive_file")
        )
        used = sum(_numbers(group, "memory.current", "memory.usage_in_bytes"))
        limits = _numbers(group, "memory.max", "memory.high", "memory.limit_in_bytes")
        # Version 1 also tells of limits on groups that a container cannot see.
        limits.append(stat.get("hierarchical_memory_limit", math.inf))
        room.append(min(limits) - max(used - cached, 0))
    return min(room)


def _groups(controller: str) -> list[Path]:
    """The folders of this process's group and of those above it."""
    folders = []
    with suppress(*_UNREADABLE):
        memberships = [line.split(":", 2) for line in _lines(PROCESS / "cgroup")]
        own = {name: path for _, names, path in memberships for name in names.split(",")}
        for line in _lines(PROCESS / "mountinfo"):
            mount, _, system = line.partition(" - ")
            kind, *_, options = system.split()
            if kind == "cgroup2" or (kind == "cgroup" and controller in options.split(",")):
                root, top = map(_unescaped, mount.split()[3:5])
                path = PurePosixPath(own.get("" if kind == "cgroup2" else controller, root))
                below = path.relative_to(root) if path.is_relative_to(root) else PurePosixPath()
                folders += [Path(top, part) for part in (below, *below.parents)]
    return folders


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _numbers(group: Path, *names: str) -> list[float]:
    found: list[float] = []
    for name in names:
        with suppress(*_UNREADABLE):
            found.append(int(_words(group / name)[0]))
    return found


def _stat(group: Path) -> dict[str, int]:
    with suppress(*_UNREADABLE):
        return {name: int(value) for name, value in map(str.split, _lines(group / "memory.stat"))}
    return {}


def _lines(path: Path) -> list[str]:
    return path.read_text(errors="surrogateescape").splitlines()


def _words(path: Path) -> list[str]:
    return path.read_text().split()
