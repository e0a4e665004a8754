"""Answers for markets with supplies and quotas, by enumeration or an LP, without pricefall."""

from functools import cache
from itertools import combinations

import numpy as np
from oracles import small_markets
from scipy import sparse
from scipy.optimize import linprog


def best_allocation(gains, supply, quota):
    """The highest total of a nested list (None is no bid), and pairs that reach it."""

    @cache
    def best(buyer, left):
        if buyer == len(gains):
            return 0, ()
        offered = [j for j, gain in enumerate(gains[buyer]) if gain is not None and left[j]]
        options = []
        for size in range(min(quota[buyer], len(offered)) + 1):
            for bundle in combinations(offered, size):
                rest, pairs = best(buyer + 1, tuple(k - (j in bundle) for j, k in enumerate(left)))
                worth = sum(gains[buyer][j] for j in bundle)
                options.append((rest + worth, tuple((buyer, j) for j in bundle) + pairs))
        return max(options)

    return best(0, tuple(supply))


def enumerated(values, supply, quota, reserve):
    """Efficient pairs, and the lowest and highest prices: what one unit more or less is worth."""
    gains = [[None if v is None else v - reserve[j] for j, v in enumerate(row)] for row in values]
    whole, pairs = best_allocation(gains, supply, quota)

    def change(good, step):
        changed = [units + step * (j == good) for j, units in enumerate(supply)]
        return abs(best_allocation(gains, changed, quota)[0] - whole)

    low, high = ([r + change(j, step) for j, r in enumerate(reserve)] for step in (1, -1))
    return list(pairs), low, high


def lp_total(gains, supply, quota):
    """The highest total of a float array (-inf is no bid), by HiGHS."""
    buyer, good = np.nonzero(gains > 0)
    if not buyer.size:
        return 0
    ends = np.r_[buyer, len(gains) + good], np.tile(np.arange(buyer.size), 2)
    uses = sparse.coo_array((np.ones(2 * buyer.size), ends), (sum(gains.shape), buyer.size))
    return -linprog(-gains[buyer, good], uses, np.r_[quota, supply], bounds=(0, 1)).fun


def small_multi_markets(count, seed=0):
    """Yield nested lists of values, each with its supply, quota and reserve as keywords."""
    rng = np.random.default_rng(seed)
    for values, reserve in small_markets(count, seed, side=4):
        supply = rng.integers(1, rng.choice([2, 3, 4]), len(reserve)).tolist()
        quota = rng.integers(rng.choice([0, 1, 1]), rng.choice([2, 3, 5]), len(values)).tolist()
        yield values, {"supply": supply, "quota": quota, "reserve": reserve}


def as_sparse(values):
    """A nested list (None is no bid) as a sparse matrix that keeps its zeros."""
    cells = np.array(values, object)
    buyer, good = np.nonzero(np.not_equal(cells, None))
    return sparse.coo_array((np.array(cells[buyer, good].tolist()), (buyer, good)), cells.shape)
