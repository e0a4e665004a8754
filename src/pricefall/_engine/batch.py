"""Clear many small markets of one shape, and keep their accounts, in one call."""

from pricefall._engine.jit import kernel
from pricefall._engine.small import assign, favour_columns, table
from pricefall._numbers import Array


@kernel
def clear_markets(
    bids,
    reserve,
    highest,
    numbers,
    indices,
    prices,
    winning,
    buyer_of,
    good_of,
    payments,
    surplus,
    welfare,
    revenue,
):
    count, n, m = bids.shape
    wide = n <= m
    t = table(numbers, indices, min(n, m), max(n, m))
    for k in range(count):
        for i in range(n):
            for j in range(m):
                t.gain[i * m + j if wide else j * n + i] = bids[k, i, j] - reserve[j]
        assign(t)
        if wide == highest:
            favour_columns(t)
        for j in range(m):
            i = t.row_of[j] if wide else t.column_of[j]
            buyer_of[k, j] = i
            prices[k, j] = reserve[j]
            if i >= 0:
                value = bids[k, i, j]
                price = min(reserve[j] + (t.column_share[j] if wide else t.row_share[j]), value)
                prices[k, j] = payments[k, i] = price
                winning[k, j] = value
                surplus[k, i] = value - price
                good_of[k, i] = j
                welfare[k] += value
                revenue[k] += price
