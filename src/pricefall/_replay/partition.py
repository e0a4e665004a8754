"""Clear one partition's markets and write its part of each table, on any worker."""

import io
from typing import Any

import numpy as np
import polars as pl

from pricefall._clearing import solve
from pricefall._engine import ragged
from pricefall._engine.threads import thread_count
from pricefall._errors import MarketError
from pricefall._market import Market
from pricefall._numbers import Array, Unit, no_bid
from pricefall._replay.checks import SKIP_HINT, numbered
from pricefall._replay.chunks import with_fault
from pricefall._replay.folder import TABLES
from pricefall._replay.job import LABELS
from pricefall._replay.money import Money
from pricefall._replay.shuffle import ROW_BITS, Shuffle, collect

TOTALS = ("welfare", "max_revenue", "min_revenue")

_REPEATS = {"error": ragged.REFUSE, "max": ragged.KEEP_HIGHEST, "last": ragged.KEEP_LAST}


def clear_partition(shuffle: Shuffle, money: Money, index: int) -> dict[str, Any]:
    """Write the partition's parts, and return its counts and the terms of its totals."""
    folder = shuffle.job.folder

    def work() -> dict[str, Any]:
        tables, receipt = _clear(shuffle, money, *collect(shuffle, index, money.unit))
        for name, table in tables.items():
            # Polars would report a full disk as an error of its own, without the cause.
            table.write_parquet(encoded := io.BytesIO())
            folder.part(name, index).parent.mkdir(exist_ok=True)
            with folder.writing(folder.part(name, index)) as draft:
                draft.write_bytes(encoded.getbuffer())
        return receipt

    return folder.once(f"part-{index}", work, *(folder.part(name, index) for name in TABLES))


def _clear(
    shuffle: Shuffle, money: Money, rows: pl.DataFrame, values: Array
) -> tuple[dict[str, pl.DataFrame], dict[str, Any]]:
    (market, markets), (buyer, buyers), (good, goods) = (_ranked(rows[role]) for role in LABELS)
    reserve = _reserves(shuffle, money, goods)
    dtype = np.result_type(values, reserve)
    starts, order = ragged.group(market, len(markets))
    grouped = buyer.take(order), good.take(order), values.take(order).astype(dtype, copy=False)
    bids = ragged.Bids(starts, *grouped, reserve.astype(dtype))
    repeats = _REPEATS[shuffle.job.duplicates]
    sales = ragged.clear_ragged(bids, repeats, thread_count(shuffle.job.threads))
    for k in np.flatnonzero(sales.status == ragged.TOO_LARGE).tolist():
        _clear_large(bids, k, repeats, money.unit, sales)

    rejected = sales.status == ragged.REPEATED
    if "fault" in rows:
        rejected[market[rows["fault"].is_not_null().to_numpy()]] = True
    sold = np.flatnonzero(sales.row >= 0)
    sold_in = np.searchsorted(starts, sold, "right") - 1
    sold, sold_in = sold[~rejected[sold_in]], sold_in[~rejected[sold_in]]
    winner = sales.row[sold]
    amounts = bids.value[winner], sales.high[sold], sales.low[sold]
    sums = [_sums(amount, sold_in, len(markets))[~rejected] for amount in amounts]
    tables = {
        "sales": pl.DataFrame(
            {
                "market": markets.gather(sold_in),
                "buyer": buyers.gather(bids.buyer[winner]),
                "good": goods.gather(bids.good[winner]),
                **_columns(money, ("value", "max_price", "min_price"), amounts),
            }
        ),
        "markets": pl.DataFrame(
            {"market": markets.filter(~rejected), **_columns(money, TOTALS, sums)}
        ),
    }
    if rejected.any():
        aside = rejected[market]
        tables["rejected"] = _rejected(shuffle, money, rows.filter(aside), values[aside])
    # No one can tell which rows without a market belong together, so each counts as one.
    nameless = max(rows["market"].null_count() - 1, 0)
    counts = {"markets": len(tables["markets"]), "rejected": int(rejected.sum()) + nameless}
    return tables, counts | dict(zip(TOTALS, map(money.terms, sums), strict=True))


def _ranked(cells: pl.Series) -> tuple[Array, pl.Series]:
    """Return each cell's rank among the distinct cells, and those in sorted order."""
    numbers, distinct = numbered(cells)
    order = distinct.arg_sort()
    rank = np.empty(len(order), np.uint32)
    rank[order.to_numpy()] = np.arange(len(order))
    return rank.take(numbers), distinct.gather(order)


def _reserves(shuffle: Shuffle, money: Money, goods: pl.Series) -> Array:
    named = len(shuffle.reserved)
    if not named or goods.is_empty():
        return np.repeat(money.reserve[-1:], len(goods))
    which = goods.cast(pl.String).replace_strict(shuffle.reserved, range(named), default=named)
    return money.reserve[which.to_numpy()]


def _clear_large(bids: ragged.Bids, k: int, repeats: int, unit: Unit, sales: ragged.Sales) -> None:
    """Do for one market what `clear_ragged` does for small ones, keeping it sparse."""
    start, stop = bids.starts[k : k + 2]
    rows = start + np.flatnonzero(bids.value[start:stop] != no_bid(bids.value))
    if repeats == ragged.KEEP_HIGHEST:
        rows = rows[np.argsort(bids.value[rows], kind="stable")]
    buyers, buyer = np.unique(bids.buyer[rows], return_inverse=True)
    goods, good = np.unique(bids.good[rows], return_inverse=True)
    pairs, from_end = np.unique((buyer * len(goods) + good)[::-1], return_index=True)
    if repeats == ragged.REFUSE and len(pairs) < len(rows):
        sales.status[k] = ragged.REPEATED
        return
    rows, labels = rows[::-1][from_end], (range(len(buyers)), range(len(goods)))
    market = Market.from_entries(*np.divmod(pairs, len(goods)), bids.value[rows], unit, *labels)
    market.reserve = bids.reserve[goods]
    good_of, low, high = solve(market)
    served = np.flatnonzero(good_of >= 0)
    won, sold = good_of[served], slice(start, start + len(served))
    sales.row[sold] = rows[np.searchsorted(pairs, served * len(goods) + won)]
    sales.low[sold], sales.high[sold] = low[won], high[won]


def _sums(amounts: Array, market: Array, count: int) -> Array:
    """Add up each market's amounts in order, in Python integers where int64 could wrap."""
    if amounts.dtype.kind == "i" and amounts.sum(dtype=np.float64) > 2**62:
        amounts = amounts.astype(object)
    sums = np.zeros(count, amounts.dtype)
    np.add.at(sums, market, amounts)
    return sums


def _columns(money: Money, names: tuple[str, ...], amounts: Any) -> dict[str, pl.Series]:
    return dict(zip(names, map(money.column, amounts), strict=True))


def _rejected(shuffle: Shuffle, money: Money, rows: pl.DataFrame, values: Array) -> pl.DataFrame:
    """Give each row of the rejected markets a reason: its own fault, or its market's first."""
    missing = pl.Series(values == no_bid(values))
    names = pl.Series(shuffle.job.folder.file_names())
    rows = rows.with_columns(
        value=money.column(np.where(missing, 0, values)).set(missing, None),
        file=names.gather(rows["place"] // 2**ROW_BITS),
        row=pl.col("place") % 2**ROW_BITS,
    )
    place = pl.format("{}, row {}", "file", "row")
    if shuffle.job.duplicates == "error":
        bid, pair = pl.col("value").is_not_null(), pl.struct(*LABELS, pl.col("value").is_null())
        fault = pl.format(
            "buyer '{}' already bids on good '{}' in market '{}', in {}. "
            "Say which counts with --duplicates max or --duplicates last.",
            *("buyer", "good", "market", place.first().over(pair)),
        )
        rows = with_fault(rows, bid & ~pair.is_first_distinct(), fault)
    reason = pl.format("{}: {}", place, "fault")
    rows = rows.with_columns(reason=reason.fill_null(reason.drop_nulls().first().over("market")))
    if shuffle.job.on_error == "stop":
        raise MarketError(f"{rows.drop_nulls('fault')['reason'][0]} {SKIP_HINT}")
    return rows.select(*LABELS, "value", "file", "row", "reason").sort(
        "market", maintain_order=True
    )
