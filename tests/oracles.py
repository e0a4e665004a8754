"""Answers found without pricefall, by enumeration or SciPy, and markets to ask about."""

from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment


def best_total(values):
    """The most that any matching of a nested list (None is no bid) is worth, by enumeration."""

    @cache
    def best(buyer, taken):
        if buyer == len(values):
            return 0
        options = [
            value + best(buyer + 1, taken | 1 << good)
            for good, value in enumerate(values[buyer])
            if value is not None and not taken >> good & 1
        ]
        return max([best(buyer + 1, taken), *options])

    return best(0, 0)


def scipy_total(values):
    """The same for a float array (-inf is no bid), by SciPy."""
    gains = np.maximum(values, 0)
    return gains[linear_sum_assignment(gains, maximize=True)].sum()


def extreme_prices(values, reserve=0):
    """The lowest and highest prices: what a second copy of a good adds, and what the good adds."""
    goods = range(len(values[0]))
    reserve = list(reserve) if np.ndim(reserve) else [reserve] * len(goods)
    gains = [[None if row[j] is None else row[j] - reserve[j] for j in goods] for row in values]
    whole = best_total(gains)
    low = [best_total([[*row, row[j]] for row in gains]) - whole + reserve[j] for j in goods]
    high = [
        whole - best_total([row[:j] + row[j + 1 :] for row in gains]) + reserve[j] for j in goods
    ]
    return low, high


def small_markets(count, seed=0, side=5):
    """Yield (values, reserve) as nested lists of integers, rich in ties and missing bids."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        n, m = rng.integers(1, side + 1, 2)
        top = rng.choice([2, 5, 10, 100])
        values = rng.integers(rng.choice([0, 0, -2]), top, (n, m)).astype(object)
        values[rng.random((n, m)) < rng.choice([0, 0, 0.3, 0.6])] = None
        reserve = rng.integers(0, top // 2 + 1, m) * (rng.random() < 0.4)
        yield values.tolist(), reserve.tolist()
