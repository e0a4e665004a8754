"""Markets of 20 x 5: many at once beside lapcpp's batch, and one at a time beside SciPy."""

import lapcpp
import numpy as np
from scipy.optimize import linear_sum_assignment

import pricefall as pf
from benchmarks import _families
from benchmarks._timing import duration, heading, medians, row

if __name__ == "__main__":
    values = _families.batch(200_000)
    costs, some = values.max() - values, 5000
    outcome = pf.clear_batch(values)
    for k in range(some):
        assert pf.verify(values[k], outcome.good_of[k], outcome.prices[k]).is_max
    totals = lapcpp.lapjv_batch(costs, extend_cost=True)[0]
    assert np.allclose(5 * values.max() - np.array(totals), outcome.welfare)

    heading("Markets of 20 x 5", "Work", "pricefall", "Peer", "Its time", "Ratio")
    own, peer = medians(
        lambda: pf.clear_batch(values),
        lambda: lapcpp.lapjv_batch(costs, extend_cost=True),
    )
    row("200,000 at once", duration(own), "lapcpp", duration(peer), f"{peer / own:.1f}x faster")
    own, peer = medians(
        lambda: all(map(pf.clear, values[:some])),
        lambda: all(map(linear_sum_assignment, costs[:some])),
    )
    times = duration(own / some), "SciPy", duration(peer / some)
    row("one, in a loop", *times, f"{own / peer:.1f}x slower")
