"""Choose where a dense warm start opens: the columns' shares, and the size of the first step."""

import math

import numpy as np

from pricefall._engine.boards import Dense
from pricefall._engine.sides import Side
from pricefall._numbers import Array


def opening_shares(board: Dense, highest: Array, rows: Side, columns: Side) -> Array:
    """Return the columns' highest values, their means or no pattern, whichever looks best.

    The sum of all shares bounds the welfare from above, so the least is nearest to clearing.
    It is estimated on a sample of the rows.
    """
    n, m = board.bids.shape
    sample = np.linspace(0, n - 1, min(n, max(16, n // 16))).astype(np.int64)
    outside = np.nan_to_num(rows.floor[sample], neginf=0)
    winners = math.ceil(len(sample) * min(m / n, 1))

    def bound(share: Array) -> float:
        gains = np.sort(board.row_best(sample, share)[0] - outside)
        return float(share.sum() + min(n, m) * gains[-winners:].mean())

    patterns = highest, _means(board.bids, sample, rows.floor, highest), np.zeros(m)
    return min((_lowered(pattern, columns.floor, n) for pattern in patterns), key=bound)


def top_spread(values: Array, share: Array, count: int) -> Array:
    """Return, for a few rows, how far apart their best gains are."""
    few = values[:: len(values) // 8 + 1] - share
    top = np.partition(few, -min(count, len(share)), axis=1)[:, -count:]
    return top.max(axis=1) - top.min(axis=1)


def _means(values: Array, sample: Array, floor: Array, default: Array) -> Array:
    total, count = np.zeros((2, values.shape[1]))
    for part in np.array_split(sample, min(len(sample), len(sample) * len(total) // 2**16 + 1)):
        block = values[part]
        wanted = block > floor[part, None]
        total += np.where(wanted, block, 0.0).sum(axis=0)
        count += wanted.sum(axis=0)
    return np.divide(total, count, out=default.copy(), where=count > 0)


def _lowered(pattern: Array, floor: Array, rows: int) -> Array:
    """Shift shares so that no more columns are above their floors than there are rows."""
    if floor[0] == -math.inf:
        return pattern
    margin = np.maximum(pattern - floor, 0)
    shift = np.partition(margin, -rows)[-rows] if rows <= len(floor) else 0
    return floor + np.maximum(margin - shift, 0)
