"""Passes over a dense table that look for the best gain: a value less the other side's share."""

import math
from typing import Any

from pricefall._engine.jit import kernel
from pricefall._engine.lanes import LANES, at_least, gains, larger, largest, lowest_bit
from pricefall._numbers import Array


@kernel
def lane_best(row: Array, share: Array, bottom: Any) -> Any:
    """Return a row's best gain in each lane."""
    top = gains(row, share, 0, bottom)
    for start in range(LANES, len(row), LANES):
        top = larger(top, gains(row, share, start, bottom))
    return top


@kernel
def find(row: Array, share: Array, top: Any, best: Any) -> int:
    """Return a column with the best gain: the first, of the first lane that holds it."""
    where, lane = 0, lowest_bit(at_least(top, best))
    for j in range(len(row) - 1 - (len(row) - 1 - lane) % LANES, -1, -LANES):
        where = j if row[j] - share[j] == best else where
    return where


@kernel
def row_best(
    values: Array, which: Array, share: Array, bottom: Any, best: Array, where: Array
) -> None:
    """Find the best gain of each listed row, and its column."""
    for k in range(len(which)):
        top = lane_best(values[which[k]], share, bottom)
        best[k] = largest(top)
        where[k] = find(values[which[k]], share, top, best[k])


@kernel
def column_best(
    values: Array, which: Array, share: Array, low: Any, best: Array
) -> tuple[bool, bool]:
    """Raise each column's best gain over the listed rows.

    On the way, learn whether all their values are at least ``low``, and free of NaN and +inf.
    """
    below = broken = 0
    for i in which:
        row, paid = values[i], share[i]
        for j in range(len(row)):
            best[j] = max(best[j], row[j] - paid)
            below += row[j] < low
            broken += not row[j] < math.inf
    return below == 0, broken == 0
