"""The main calls: the efficient assignment, and either end of the clearing prices."""

from typing import Any

import numpy as np

from pricefall._convert import as_batch, as_market
from pricefall._engine import batch, small
from pricefall._engine.jit import run
from pricefall._errors import check_choice
from pricefall._market import Market
from pricefall._numbers import Array, Indices
from pricefall._outcome import Outcome, settle


def solve(market: Market) -> tuple[Indices, Array, Array]:
    """Return each buyer's good and the lowest and highest prices, in the market's unit."""
    n, m = market.shape
    if not n or not m:
        return np.full(n, -1), market.reserve.copy(), market.reserve.copy()
    gain = market.matrix() - market.reserve
    rows, columns = sorted((n, m))
    t = small.table(*small.scratch(n, m, gain.dtype), rows, columns)
    t.gain[:] = (gain if n <= m else gain.T).ravel()
    run(small.assign, t, steps=n * m * rows, dtype=gain.dtype)
    first = (t.column_share if n <= m else t.row_share) + market.reserve
    run(small.favour_columns, t, steps=n * m * rows, dtype=gain.dtype)
    second = (t.column_share if n <= m else t.row_share) + market.reserve
    return (t.column_of, first, second) if n <= m else (t.row_of, second, first)


def clear(values: Any, *, prices: str = "max", reserve: Any = 0) -> Outcome:
    check_choice("prices", prices, ("max", "min"))
    market = as_market(values, reserve)
    good_of, low, high = solve(market)
    return settle(market, good_of, high if prices == "max" else low)


def price_range(values: Any, *, reserve: Any = 0) -> tuple[Array, Array]:
    market = as_market(values, reserve)
    _, low, high = solve(market)
    return market.unit.numbers(low), market.unit.numbers(high)


def clear_batch(
    values: Any, *, prices: str = "max", reserve: Any = 0, threads: int | None = None
) -> Outcome:
    check_choice("prices", prices, ("max", "min"))
    market = as_batch(values, reserve)
    k, n, m = market.bids.shape
    dtype = market.bids.dtype
    price, winning, payments, surplus = (np.zeros((k, size), dtype) for size in (m, m, n, n))
    buyer_of, good_of = np.full((k, m), -1), np.full((k, n), -1)
    welfare, revenue = np.zeros(k, dtype), np.zeros(k, dtype)
    run(
        batch.clear_markets,
        np.ascontiguousarray(market.bids),
        market.reserve,
        prices == "max",
        *small.scratch(n, m, dtype),
        price,
        winning,
        buyer_of,
        good_of,
        payments,
        surplus,
        welfare,
        revenue,
        steps=k * n * m * min(n, m),
        dtype=dtype,
    )
    money = map(market.unit.numbers, (price, payments, surplus, winning, welfare, revenue))
    return Outcome(*money, market.buyers, market.goods, good_of, buyer_of)
