"""Markets outside the eight families on which `clear` is known to be close, or to lose."""

import numpy as np

from benchmarks import _families
from benchmarks._timing import duration, heading, row
from benchmarks.dense import fastest, ours

N = 2000
MARKETS = {
    "zeros, with 1.5 ones a row": lambda r: (r.random((N, N)) < 1.5 / N) * 1.0,
    "i j mod 101": lambda r: np.outer(np.arange(N), np.arange(N)) % 101 * 1.0,
    "300 amounts in cents, as floats": lambda r: r.integers(0, 300, (N, N)) * 0.01,
    "five rows, repeated": lambda r: r.random((5, N))[r.integers(0, 5, N)],
    "distances on a line": lambda r: 1 - abs(r.random((N, 1)) - r.random(N)),
}


def against_fastest(values):
    own, welfare = ours(values)
    return own, *fastest(values, welfare, 1)


if __name__ == "__main__":
    heading("Heavy ties, n = 2,000", "Values", "pricefall", "Fastest peer", "Its time", "Speed-up")
    for market, make in MARKETS.items():
        own, name, best = against_fastest(make(np.random.default_rng(0)))
        row(market, duration(own), name, duration(best), f"{best / own:.1f}x")
    heading("Easy families at n = 200, by seed", "Family", *(f"Seed {k}" for k in range(1, 6)))
    for family in ("uniform", "ties", "common"):
        results = (against_fastest(_families.dense(family, 200, 200, seed=k)) for k in range(1, 6))
        row(family, *(f"{best / own:.1f}x" for own, _, best in results))
