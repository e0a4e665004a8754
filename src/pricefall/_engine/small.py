"""Small markets, one after another, by shortest augmenting paths.

The shorter side is copied into the rows of a table of gains (value less reserve). Rows join one
at a time, and each raises the columns' shares no more than it must, so they end as low as any
that clear. One more shortest-path pass moves them to the other end of the lattice. Both take
O(rows^2 x columns) steps at most.
"""

from typing import Any, NamedTuple

import numpy as np

from pricefall._engine.jit import kernel
from pricefall._numbers import Array


class Table(NamedTuple):
    """One market's working state. A matched row and column split their gain into two shares."""

    gain: Array
    row_share: Array
    column_share: Array
    distance: Array
    column_of: Array
    row_of: Array
    via: Array
    reached: Array


def scratch(n: int, m: int, dtype: Any) -> tuple[Array, Array]:
    """Allocate the room that `table` needs for any market up to n x m."""
    return np.empty(n * m + 3 * max(n, m), dtype), np.empty(4 * max(n, m), np.int64)


@kernel
def table(numbers: Array, indices: Array, rows: int, columns: int) -> Table:
    """Lay a table over scratch arrays. The gain of (i, j) goes at ``i * columns + j``."""
    end = 3 * columns
    return Table(
        numbers[end : end + rows * columns],
        numbers[:rows],
        numbers[columns : 2 * columns],
        numbers[2 * columns : end],
        indices[:rows],
        indices[columns : 2 * columns],
        indices[2 * columns : end],
        indices[end : end + columns],
    )


@kernel
def assign(t: Table) -> None:
    """Match for the most gain, leaving the rows the highest shares that clear."""
    for j in range(len(t.row_of)):
        t.row_of[j] = -1
        t.column_share[j] = 0
    for root in range(len(t.column_of)):
        _admit(t, root)


@kernel
def _admit(t: Table, root: int) -> None:
    """Grow a tree from a new row until it finds a free column, or a row content to leave."""
    columns = len(t.row_of)
    # A column's distance is the share that the root could keep by the best path to it.
    for j in range(columns):
        t.distance[j] = t.gain[root * columns + j] - t.column_share[j]
        t.via[j] = root
        t.reached[j] = 0
    leaver, level = root, t.column_share[0] * 0
    while True:
        end = _best_column(t, level)
        if end < 0:
            break
        i = t.row_of[end]
        if i < 0:
            level = t.distance[end]
            break
        t.reached[end] = 1
        base = t.distance[end] - t.row_share[i]
        if base > level:
            leaver, level = i, base
        for j in range(columns):
            offer = base + (t.gain[i * columns + j] - t.column_share[j])
            if offer > t.distance[j] and not t.reached[j]:
                t.distance[j] = offer
                t.via[j] = i
    for j in range(columns):
        if t.reached[j]:
            rise = min(max(t.distance[j] - level, level * 0), t.row_share[t.row_of[j]])
            t.column_share[j] += rise
            t.row_share[t.row_of[j]] -= rise
    t.row_share[root] = level
    t.column_of[root] = -1
    if end < 0:
        end = t.column_of[leaver]
        t.column_of[leaver] = -1
        t.row_share[leaver] = 0
    while end >= 0:
        i = t.via[end]
        t.row_of[end] = i
        end, t.column_of[i] = t.column_of[i], end


@kernel
def _best_column(t: Table, level: Any) -> int:
    """Return the best column not yet reached, or -1. Ties go to the first free one."""
    best, free = -1, False
    for j in range(len(t.row_of)):
        if t.distance[j] >= level and not t.reached[j]:
            if t.distance[j] > level or (t.row_of[j] < 0 and not free):
                best, level, free = j, t.distance[j], t.row_of[j] < 0
    return best


@kernel
def favour_columns(t: Table) -> None:
    """After `assign`, lower each row's share to the least that still clears."""
    rows, columns = len(t.column_of), len(t.row_of)
    # A row gives up its whole share, unless a free column or a row's column tempts it first.
    for i in range(rows):
        t.distance[i] = t.row_share[i]
        t.reached[i] = t.column_of[i] < 0
        for j in range(columns):
            if t.row_of[j] < 0:
                t.distance[i] = min(t.distance[i], t.row_share[i] - t.gain[i * columns + j])
    while True:
        nearest = -1
        for i in range(rows):
            if not t.reached[i] and (nearest < 0 or t.distance[i] < t.distance[nearest]):
                nearest = i
        if nearest < 0:
            return
        t.reached[nearest] = 1
        j, shift = t.column_of[nearest], max(t.distance[nearest], t.distance[nearest] * 0)
        t.row_share[nearest] -= shift
        t.column_share[j] = t.gain[nearest * columns + j] - t.row_share[nearest]
        for i in range(rows):
            if not t.reached[i]:
                slack = t.row_share[i] - (t.gain[i * columns + j] - t.column_share[j])
                t.distance[i] = min(t.distance[i], slack)
