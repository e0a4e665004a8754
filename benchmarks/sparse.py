"""Sparse markets: `clear`, prices included, beside OR-Tools' min-cost flow."""

from functools import partial

import pricefall as pf
from benchmarks import _families, _peers
from benchmarks._timing import duration, heading, medians, race, row

if __name__ == "__main__":
    heading("Sparse, 100,000 a side", "Family", "pricefall", "OR-Tools", "Speed-up")
    for family in ("flat", "skewed"):
        values = _families.sparse_market(family, 100_000)
        outcome = pf.clear(values)
        assert pf.verify(values, outcome.good_of, outcome.prices).is_max
        [own] = medians(partial(pf.clear, values))
        seconds, flows = race(partial(_peers.min_cost_flow, values.tocoo()), 600)
        assert values.data @ flows == outcome.welfare
        row(family, duration(own), duration(seconds), f"{seconds / own:.1f}x")
