"""A position auction of a million bidders, against `numpy.argsort` of the same bids."""

from functools import partial

import numpy as np

import pricefall as pf
from benchmarks._timing import duration, heading, medians, row

BIDDERS = 1_000_000
RULES = ("max", "vcg", "gsp", "gfp", "laddered")


def check(sale, bids, rates, quality=1.0, reserve=0):
    """Check the ranking against a stable sort, and the top slot's maximum price by its sum."""
    scores = np.where(bids >= reserve, bids * quality, 0)
    ranking = np.argsort(-scores, kind="stable")[: min(len(rates), np.count_nonzero(scores))]
    assert np.array_equal(sale.buyer_of[sale.buyer_of >= 0], ranking)
    floor = reserve * np.broadcast_to(quality, bids.shape)[ranking[0]]
    by_slot = np.maximum(np.append(scores[ranking], np.zeros(len(rates) - len(ranking))), floor)
    np.testing.assert_allclose(sale.prices[0], -np.diff(rates, append=0) @ by_slot)


def main():
    rng = np.random.default_rng(0)
    bids, quality = rng.lognormal(0, 1, BIDDERS), rng.lognormal(0, 0.3, BIDDERS)
    settings = {
        "plain": (bids, {}),
        "bids in cents, so many ties": (np.round(bids, 2) + 0.01, {}),
        "quality scores and a reserve": (bids, {"quality": quality, "reserve": 0.2}),
    }
    title = "A position auction of a million bidders, under its slowest rule"
    heading(title, "Slots", "Bids", "position_auction", "argsort", "Time in sorts")
    for slots in 10, BIDDERS:
        rates = np.arange(1, slots + 1) ** -0.7
        for name, (offers, options) in settings.items():
            auction = partial(pf.position_auction, offers, rates, **options)
            check(auction(), offers, rates, **options)
            *ours, sort = medians(*(partial(auction, rule=rule) for rule in RULES), offers.argsort)
            row(f"{slots:,}", name, duration(max(ours)), duration(sort), f"{max(ours) / sort:.2f}")


if __name__ == "__main__":
    main()
