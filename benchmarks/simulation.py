"""Simulate a million 3 x 3 markets against sorts of their values, and time equilibrium bids."""

from functools import partial

import numpy as np
from scipy import stats

from benchmarks._timing import duration, heading, medians, row
from pricefall.equilibrium import Setting, asymmetric_market, position_bids, simulate, truthful

DRAWS = 1_000_000


def simulation():
    paper = asymmetric_market()
    uniform = Setting([[stats.uniform(0, 1)] * 3] * 3)
    # Enumeration on other draws gives the welfare to check against.
    sample = np.random.default_rng(1).random((DRAWS, 3, 3))
    orders = (0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)
    welfare = np.max([sample[:, range(3), order].sum(axis=1) for order in orders], axis=0).mean()
    cases = [
        ("uniform, truthful, maximum prices", uniform, "max", truthful, "welfare", welfare),
        ("uniform, truthful, VCG", uniform, "vcg", truthful, "welfare", welfare),
        (
            "C.1, equilibrium, maximum prices",
            paper,
            "max",
            paper.strategies["max"],
            "revenue",
            31 / 27,
        ),
    ]
    heading(
        "A million 3 x 3 markets: draw, bid, clear and tally",
        "Values, bids and prices",
        "pricefall",
        "In sorts of each market's 9 values",
        "In sorts of all 9 million",
    )
    for name, setting, mechanism, bids, quantity, expected in cases:
        run = partial(simulate, setting, {mechanism: bids}, draws=DRAWS)
        estimate = getattr(run()[mechanism], quantity)
        assert abs(estimate.mean - expected) < 6 * estimate.standard_error
        ours, *sorts = medians(run, *(partial(np.sort, sample.reshape(k, -1)) for k in (DRAWS, 1)))
        row(name, duration(ours), *(f"{ours / sort:.1f}" for sort in sorts))


def bids():
    rules, rates = ("max", "vcg", "gfp", "gsp"), 0.7 ** np.arange(10)
    heading("Equilibrium bids and revenue: 50 bidders, 10 slots", "Values", *rules)
    for name, distribution in [
        ("uniform", stats.uniform(0, 1)),
        ("lognormal", stats.lognorm(1)),
        ("Pareto, no variance", stats.pareto(1.5)),
    ]:
        solves = [partial(position_bids, rates, 50, distribution, rule=rule) for rule in rules]
        revenues = [solve().revenue for solve in solves]
        assert np.allclose(revenues, revenues[1], rtol=1e-6, atol=0)
        row(name, *map(duration, medians(*solves, repeats=3)))


if __name__ == "__main__":
    simulation()
    bids()
