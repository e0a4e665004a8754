"""A long table: a row per bid, with a column each for the buyer, the good and the value."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from pricefall._errors import MarketError
from pricefall._files.columns import USUAL_NAMES, Choice, find_columns, recognise, stem
from pricefall._files.labels import encode, is_missing, refuse_errors
from pricefall._files.numbers import STORED, is_number
from pricefall._files.source import log
from pricefall._files.table import Table
from pricefall._files.totals import TOTAL
from pricefall._market import Market
from pricefall._numbers import Array, no_bid

DUPLICATES = ("error", "max", "last")

_SIDES = ("buyer", "good")
_LONG_ONLY = f"{USUAL_NAMES['good'][0]} {USUAL_NAMES['value'][0]} keyword".split()


def is_long(table: Table) -> bool:
    """Tell whether the header has a title that no good would have, such as "value"."""
    found = recognise(table.name, table.header, dict.fromkeys((*_SIDES, "value")))
    titled = any(stem(title) in _LONG_ONLY for title in table.header[1:])
    return len(found) == 3 or (len(table.header) > 2 and titled)


def long_columns(table: Table, choices: Mapping[str, Choice], sure: bool) -> Table:
    """Return the table's columns of buyers, goods and values, in that order.

    If the user is `sure` that the table is long, three unknown columns are taken in order.
    """
    header = [title.rstrip(STORED) for title in table.header]
    found = recognise(table.name, header, choices)
    used = [k for k, title in enumerate(header) if title or any(table.head(k))]
    if sure and len(used) == 3:
        spare = (k for k in used if k not in found.values())
        found = {role: found[role] if role in found else next(spare, 0) for role in choices}
    elif len(found) < 3:
        try:
            find_columns(table.name, header, choices)
        except MarketError as error:
            hint = "" if sure else " If each row is a buyer, give --layout wide."
            raise MarketError(f"{error}{hint}") from None
    table = table.select([found[role] for role in choices])
    by_name = any(isinstance(c, str) and not c.isdecimal() for c in choices.values())
    value = table.header[2]
    return table.without_header() if not by_name and (is_number(value) or not value) else table


def long_market(
    table: Table, decimal: str | None, duplicates: str, drop_incomplete: bool
) -> Market:
    """Return the sparse market in columns of buyers, goods and values."""
    (buyer, buyers), (good, goods) = encoded = [encode(cells) for cells in table.columns[:2]]
    lacking = [is_missing(labels).to_numpy() for _, labels in encoded]
    if lacking[0].any() or lacking[1].any():
        complete = _complete_rows(table, encoded, lacking, drop_incomplete)
        return long_market(table.filter(complete), decimal, duplicates, drop_incomplete)
    for column, (codes, labels) in enumerate(encoded):
        refuse_errors(labels, lambda k, c=codes, j=column: table.place(int(np.argmax(c == k)), j))
    bids, unit = table.numbers([2], decimal)
    bids = bids[:, 0]
    rows, pair = _by_pair(buyer.astype(np.int64) * len(goods) + good, bids != no_bid(bids))
    bids = bids[rows]
    if (repeated := pair[1:] == pair[:-1]).any():
        if duplicates == "error":
            k = np.flatnonzero(repeated)[np.argmin(rows[1:][repeated])]
            first, again = rows[k : k + 2].tolist()
            raise MarketError(
                f"{table.place(again, 2)}: buyer {buyers[int(buyer[first])]!r} already bids on "
                f"good {goods[int(good[first])]!r}, in row {table.lines[first]}. Repeated bids: "
                f"{repeated.sum():,}. Say which counts with --duplicates max or --duplicates last."
            )
        starts = np.flatnonzero(np.append(True, ~repeated))
        last = np.append(starts[1:], len(bids)) - 1
        bids = np.maximum.reduceat(bids, starts) if duplicates == "max" else bids[last]
        rows = rows[last]
        log.info(
            f"{table.name}: kept the {duplicates} bid of each pair, leaving out {repeated.sum():,}."
        )
    return Market.from_entries(
        buyer[rows], good[rows], bids, unit, buyers.to_list(), goods.to_list()
    )


def _complete_rows(
    table: Table, encoded: list[tuple[Array, pl.Series]], lacking: list[Array], drop: bool
) -> Array:
    """Mark the rows that name both a buyer and a good. Only a total may be left out unasked."""
    gaps = [lacks[codes] for lacks, (codes, _) in zip(lacking, encoded, strict=True)]
    totals = [labels.str.contains(TOTAL).to_numpy()[codes] for codes, labels in encoded]
    incomplete = gaps[0] | gaps[1]
    faulty = np.flatnonzero(incomplete & ~(totals[0] | totals[1]))
    if faulty.size and not drop:
        row = int(faulty[0])
        column = int(not gaps[0][row])
        codes, labels = encoded[column]
        raise MarketError(
            f"{table.place(row, column)} is {labels[int(codes[row])]!r}: the {_SIDES[column]} is "
            f"missing. Rows without a buyer or a good: {faulty.size:,}. "
            "Fill them in, or leave them out with --drop-incomplete."
        )
    what = "without a buyer or a good" if faulty.size else "of totals"
    (log.info if drop else log.warning)(
        f"{table.name}: left out rows {what}: {incomplete.sum():,}."
    )
    return ~incomplete


def _by_pair(pair: Array, present: Array) -> tuple[Array, Array]:
    """Return the rows that hold a bid, sorted by pair and then by row, and their pairs."""
    shift = len(pair).bit_length()
    if int(pair.max(initial=0)).bit_length() + shift > 63:
        rows = np.flatnonzero(present)
        rows = rows[np.argsort(pair[rows], kind="stable")]
        return rows, pair[rows]
    # Sorting numbers is much faster than sorting indices, so each row rides in the low bits.
    keys = pair << shift
    keys |= np.arange(len(pair))
    keys = keys if present.all() else keys[present]
    keys.sort()
    return keys & (2**shift - 1), keys >> shift
