"""Time `pricefall.read`, from file to checked market, beside `polars.read_csv` alone."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

import pricefall as pf
from benchmarks._timing import duration, heading, medians, row

SIDE = 2_000
BUYERS, GOODS, BIDS_EACH = 1_000_000, 100_000, 10


def tables() -> Iterator[tuple[str, pl.DataFrame, int]]:
    """Yield each table, and the sum of its bids in cents."""
    random = np.random.default_rng(0)
    cents = random.integers(1, 10**6, (SIDE, SIDE))
    names = pl.Series("buyer", [f"b{i}" for i in range(SIDE)])
    yield "2,000 x 2,000", pl.DataFrame(cents / 100).insert_column(0, names), cents.sum()

    cents = random.integers(1, 10**6, BUYERS * BIDS_EACH)
    steps = random.integers(1, GOODS // BIDS_EACH, (BUYERS, BIDS_EACH))
    good = (random.integers(GOODS, size=(BUYERS, 1)) + steps.cumsum(axis=1)) % GOODS
    buyer = np.repeat(np.arange(BUYERS), BIDS_EACH)
    long = pl.DataFrame({"buyer": buyer, "good": good.ravel(), "value": cents / 100})
    yield "10 million rows, numbered", long, cents.sum()
    long = long.with_columns(buyer=pl.format("b{}", "buyer"), good=pl.format("g{}", "good"))
    yield "10 million rows, named", long, cents.sum()
    yield "10 million rows, named and shuffled", long[random.permutation(len(long))], cents.sum()


def main() -> None:
    heading("Reading a CSV file", "File", "pricefall.read", "polars.read_csv", "Times as long")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bids.csv")
        for title, table, cents in tables():
            table.write_csv(path)
            assert pf.read(path).bids.sum() == cents
            ours, peer = medians(lambda: pf.read(path), lambda: pl.read_csv(path), repeats=3)
            row(title, duration(ours), duration(peer), f"{ours / peer:.1f}")


if __name__ == "__main__":
    main()
