"""Replay 20 million bids, against a pandas group-by that calls SciPy for the assignment alone.

Both start from the files. The peer reads and groups the whole log, but its loop is timed on a
tenth of the markets and scaled up, unless --whole is given. --large adds a log of 200 million
bids, for the peak memory; it needs about 15 GB of scratch space (set TMPDIR to choose where).
"""

import argparse
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks._timing import duration, heading, row

ROWS = 20_000_000
FILE_ROWS = 2_000_000
CLICK_RATES = np.array([1, 0.6, 0.4, 0.3, 0.2])
LOGS = [
    ("parquet", "integer", "by market"),
    ("parquet", "text", "by market"),
    ("parquet", "text", "shuffled"),
    ("csv", "text", "by market"),
    ("csv", "text", "shuffled"),
]


def write_log(folder, rows, format, labels, order):
    """Write markets of 16 to 24 advertisers x 5 slots, with bids of four decimal places."""
    import polars as pl

    rng = np.random.default_rng(0)
    ends = np.cumsum(rng.integers(16, 25, rows // 80))
    worth = rng.lognormal(0, 1, 2**20)
    folder.mkdir()
    for first in range(0, rows, FILE_ROWS):
        bid = np.arange(first, first + FILE_ROWS)
        if order == "shuffled":  # A stride that is prime to the rows visits each once.
            bid = np.sort(bid * 2_654_435_761 % rows)
        seat, slot = np.divmod(bid, 5)
        market = np.searchsorted(ends, seat, "right")
        value = worth[seat % 2**20] * CLICK_RATES[slot] * rng.lognormal(0, 0.3, FILE_ROWS)
        log = pl.DataFrame(
            {"market": market, "buyer": seat * 7919 % 50_000, "good": slot, "value": value.round(4)}
        )
        if labels == "text":
            names = {"market": "auction{}", "buyer": "adv{}", "good": "slot{}"}
            log = log.with_columns(**{role: pl.format(names[role], role) for role in names})
        if order == "shuffled":
            log = log[rng.permutation(FILE_ROWS)]
        getattr(log, f"write_{format}")(folder / f"{first:012}.{format}")


def time_replay(folder, out, repeats):
    """Return the median seconds of a warm replay, and this process's peak memory in bytes."""
    import pricefall as pf

    pf.replay(min(folder.iterdir()), out, restart=True, progress=False)
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        pf.replay(folder, out, restart=True, progress=False)
        seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return statistics.median(seconds), peak * (1 if sys.platform == "darwin" else 1024)


def time_peer(folder, out, format, share):
    """Return the peer's seconds, and check our welfare on every market that it solved."""
    import pandas as pd
    from scipy.optimize import linear_sum_assignment

    def best_total(bids):
        buyer, buyers = pd.factorize(bids["buyer"])
        good, goods = pd.factorize(bids["good"])
        values = np.zeros((len(buyers), len(goods)))
        values[buyer, good] = bids["value"].to_numpy()
        return values[linear_sum_assignment(values, maximize=True)].sum()

    start = time.perf_counter()
    log = pd.concat(map(getattr(pd, f"read_{format}"), sorted(folder.iterdir())))
    groups = log.groupby("market", sort=False)
    markets = iter(groups)
    next(markets)
    grouped = time.perf_counter()
    welfare = {key: best_total(bids) for key, bids in islice(markets, int(groups.ngroups * share))}
    looped = (time.perf_counter() - grouped) * groups.ngroups / len(welfare)
    ours = pd.read_parquet(out / "markets").set_index("market")["welfare"].astype(float)
    assert len(ours) == groups.ngroups
    np.testing.assert_allclose(ours.loc[list(welfare)], list(welfare.values()), rtol=1e-12)
    return grouped - start + looped


def apart(function, *arguments):
    """Call in a new process, so that its memory is its own."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        return pool.submit(function, *arguments).result()


def measure(rows, log, share):
    with tempfile.TemporaryDirectory() as scratch:
        folder, out = Path(scratch, "log"), Path(scratch, "out")
        apart(write_log, folder, rows, *log)
        ours, peak = apart(time_replay, folder, out, 3 if share else 1)
        peer = share and apart(time_peer, folder, out, log[0], share)
    against = (duration(peer), f"{peer / ours:.1f}x") if peer else ("-", "-")
    row(f"{rows:,}", *log, duration(ours), *against, f"{peak / 1e9:.2f} GB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole", action="store_true", help="run the peer on every market")
    parser.add_argument("--large", action="store_true", help="add the log of 200 million bids")
    options = parser.parse_args()
    columns = "Bids", "Format", "Labels", "Order", "pricefall", "pandas + SciPy", "Ratio", "Memory"
    heading("Replay of a log", *columns)
    for log in LOGS:
        measure(ROWS, log, 1 if options.whole else 0.1)
    if options.large:
        measure(10 * ROWS, ("parquet", "text", "shuffled"), None)


if __name__ == "__main__":
    main()
