"""Two independent pieces of work, at once where there are cores for it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
B = TypeVar("B")


def together(threads: int, first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
    """Both results. With one thread they run in turn."""
    if threads < 2:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(first)
        own = second()
        return other.result(), own
