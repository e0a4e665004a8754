"""Sorting and searching along the last axis, for one position auction or many."""

import numpy as np

from pricefall._numbers import Array, Indices

_LONG_ROW = 1_000
"""From here on, NumPy's vectorised unstable sort beats its stable one, repair included."""


def leaders(scores: Array, count: int) -> tuple[Indices, Array]:
    """Return the indices and values of the highest scores, in order. Ties go to the earlier."""
    n = scores.shape[-1]
    if scores.ndim == 1 and n > max(_LONG_ROW, 2 * count):
        least = np.partition(scores, n - count)[n - count]
        above = np.flatnonzero(scores > least)
        near = np.append(above, np.flatnonzero(scores == least)[: count - len(above)])
        order, ranked = leaders(scores[near], count)
        return near[order], ranked
    stable = n <= _LONG_ROW
    order = np.argsort(-scores, kind="stable" if stable else "quicksort")
    ranked = np.take_along_axis(scores, order, -1)
    if not stable and not (falls := ranked[..., 1:] < ranked[..., :-1]).all():
        # One more sort, of (run of equal scores, index) packed in an integer, orders each run.
        order[..., 1:] |= np.cumsum(falls, axis=-1) << n.bit_length()
        order.sort()
        order &= (1 << n.bit_length()) - 1
    return order[..., :count], ranked[..., :count]


def count_above(falling: Array, floors: Array) -> Indices:
    """Return how many entries of a falling row exceed each of the row's floors."""
    length = falling.shape[-1]
    if falling.ndim == 1:
        return length - np.searchsorted(falling[::-1], floors, side="right")
    count = np.zeros(floors.shape, np.int64)
    for bit in reversed(range(length.bit_length())):
        trial = np.minimum(count + (1 << bit), length)
        count = np.where(np.take_along_axis(falling, trial - 1, -1) > floors, trial, count)
    return count
