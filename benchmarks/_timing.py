"""Time calls side by side, and print the figures as Markdown."""

import statistics
import time
from collections.abc import Callable


def medians(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return the median seconds of each call. They take turns, after one warm-up each."""
    seconds: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats + 1):
        for call, taken in zip(calls, seconds, strict=True):
            start = time.perf_counter()
            call()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in seconds]


def duration(seconds: float) -> str:
    """Write a time to three figures."""
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size * 0.9995:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def heading(title: str, *columns: str) -> None:
    """Start a table."""
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    """Print one line of a table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
