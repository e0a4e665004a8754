"""Memory: what `clear` allocates beyond a dense input, and the whole process for a sparse one."""

import resource
import sys
import time
import tracemalloc

import pricefall as pf
from benchmarks import _families
from benchmarks._timing import duration, heading, row


def extra(values):
    """Return the peak allocation as a share of the input. Kernels allocate nothing unseen."""
    pf.clear(values)
    tracemalloc.start()
    pf.clear(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / values.nbytes


if __name__ == "__main__":
    heading("Sparse, 1,000,000 a side", "Family", "Bids", "Time", "Peak of the process")
    pf.clear(_families.sparse_market("flat", 10_000))
    for family in ("flat", "skewed"):
        values = _families.sparse_market(family, 1_000_000)
        start = time.perf_counter()
        outcome = pf.clear(values)
        seconds = time.perf_counter() - start
        assert pf.verify(values, outcome.good_of, outcome.prices).is_max
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak *= 1 if sys.platform == "darwin" else 1024
        row(family, f"{values.nnz:,}", duration(seconds), f"{peak / 1e9:.2f} GB")

    heading("Dense float64: memory beyond the input", "Shape", "Most, of the eight families")
    for n, m in ((2000, 2000), (200, 20_000), (20_000, 200)):
        most = max(extra(_families.dense(family, n, m)) for family in _families.DENSE)
        row(f"{n:,} x {m:,}", f"{most:.0%}")
