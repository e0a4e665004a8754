"""The benchmark markets. Each family is hard for some solver and easy for another."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist


def _position(r: np.random.Generator, n: int, m: int) -> np.ndarray:
    return np.outer(r.lognormal(0, 1, n), np.arange(1, m + 1) ** -0.7)


DENSE: dict[str, Callable[[np.random.Generator, int, int], np.ndarray]] = {
    "uniform": lambda r, n, m: r.random((n, m)),
    "ties": lambda r, n, m: r.integers(0, 100, (n, m)).astype(float),
    "common": lambda r, n, m: 10 * r.lognormal(0, 1, m) + r.random((n, m)),
    "low rank": lambda r, n, m: r.random((n, 8)) @ r.random((8, m)),
    "geometric": lambda r, n, m: 2 - cdist(r.random((n, 2)), r.random((m, 2))),
    "position": _position,
    "ads": lambda r, n, m: _position(r, n, m) * r.lognormal(0, 0.3, (n, m)),
    "Machol-Wien": lambda r, n, m: np.outer(np.arange(1.0, n + 1), np.arange(1.0, m + 1)),
}


def dense(family: str, n: int, m: int, dtype: str = "float64", seed: int = 0) -> np.ndarray:
    """Return a market. As int64, fractional families are counted in millionths."""
    values = DENSE[family](np.random.default_rng(seed), n, m)
    if dtype == "int64" and (values != np.floor(values)).any():
        values = np.round(values * 1e6)
    return values.astype(dtype, copy=False)


def sparse_market(family: str, n: int, seed: int = 0) -> sparse.csr_array:
    """Return n a side with ten draws of a good per buyer, and whole values."""
    r = np.random.default_rng(seed)
    draws = r.random((n, 10))
    goods = np.sort((n * (draws if family == "flat" else draws**2)).astype(np.int32), axis=1)
    if family == "flat":
        values = r.integers(1, 10**6, (n, 10), endpoint=True)
    else:
        values = r.lognormal(0, 0.5, (n, 1)) * r.lognormal(0, 0.5, n)[goods]
        values = np.ceil(values * r.lognormal(0, 0.3, (n, 10)) * 1e5).astype(np.int64)
    distinct = np.diff(goods, axis=1, prepend=-1) != 0
    starts = np.concatenate([[0], np.cumsum(distinct.sum(axis=1))]).astype(np.int32)
    return sparse.csr_array((values[distinct], goods[distinct], starts), shape=(n, n))


def batch(count: int, seed: int = 0) -> np.ndarray:
    """Return many ad auctions of 20 bidders and 5 slots."""
    r = np.random.default_rng(seed)
    rates = np.array([1, 0.6, 0.4, 0.3, 0.2])
    return r.lognormal(0, 1, (count, 20, 1)) * rates * r.lognormal(0, 0.3, (count, 20, 5))
