"""Examples that are slow to make, kept in a file that later runs add to."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def cached(make: Callable[[int], T], count: int, path: Path) -> list[T]:
    """``make(seed)`` for at least the first ``count`` seeds."""
    done: list[T] = []
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a+b") as file:
        file.seek(0)
        while file.peek(1):
            done.append(pickle.load(file))
        for seed in range(len(done), count):
            done.append(make(seed))
            file.write(pickle.dumps(done[-1]))
            file.flush()
    return done
