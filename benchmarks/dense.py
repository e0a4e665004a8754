"""Dense markets: `clear`, prices included, beside the fastest of six solvers that give none.

A peer is stopped once it is slower than the fastest so far, since only that one sets the ratio.
"""

import argparse
from functools import partial
from statistics import geometric_mean

import numpy as np

import pricefall as pf
from benchmarks import _families, _peers
from benchmarks._timing import duration, heading, race, row, typical

LIMIT = 10
"""Seconds that a peer gets in the first table."""
FAR_AHEAD = 5
"""In the second, a peer is stopped once it is this many times slower than pricefall."""
CASES = {  # name: buyers, goods, dtype, prices
    "n = 200": (200, 200, "float64", "max"),
    "n = 6,000": (6000, 6000, "float64", "max"),
    "200 x 20,000": (200, 20_000, "float64", "max"),
    "20,000 x 200": (20_000, 200, "float64", "max"),
    "int64": (2000, 2000, "int64", "max"),
    "float32": (2000, 2000, "float32", "max"),
    "min prices": (2000, 2000, "float64", "min"),
}
SIZES = 600, 1200, 2000, 3500, 6000


def ours(values, prices="max"):
    """Return the seconds that `clear` takes, and the welfare, having verified its answer."""
    outcome = pf.clear(values, prices=prices)
    verdict = pf.verify(values, outcome.good_of, outcome.prices)
    assert verdict.is_max if prices == "max" else verdict.is_min, verdict.reason
    seconds = np.median([typical(lambda: pf.clear(values, prices=prices), 0.15) for _ in range(3)])
    return seconds, outcome.welfare


def peer(name, values, welfare, limit):
    """Return a peer's seconds, having checked its welfare, or None if it passes the limit."""
    result = race(partial(_peers.DENSE[name], values), limit)
    if result is None:
        return None
    seconds, pairs = result
    found = values[tuple(pairs)].sum(dtype=float)
    # A peer that is given float32, or nine digits, may fall a little short. None may do better.
    assert welfare * (1 - 1e-4) <= found <= welfare * (1 + 1e-12), (name, found, welfare)
    return seconds


def fastest(values, welfare, limit):
    """Return the fastest peer and its seconds, or None if all pass the limit."""
    times = {}
    for name in _peers.DENSE:
        if seconds := peer(name, values, welfare, limit):
            times[name], limit = seconds, min(limit, max(1.5 * seconds, 0.1))
    return min(times.items(), key=lambda entry: entry[1], default=None)


def main_table():
    columns = "pricefall", "Passes", "Fastest peer", "Its time", "Speed-up", "Over SciPy"
    heading("Dense, n = 2,000", "Family", *columns)
    results, over_scipy = {}, []
    for family in _families.DENSE:
        values = _families.dense(family, 2000, 2000)
        own, welfare = ours(values)
        name, best = fastest(values, welfare, LIMIT) or ("none finished", LIMIT)
        scipy = peer("SciPy", values, welfare, LIMIT)
        results[family] = own, name, best
        over_scipy.append((scipy or LIMIT) / own)
        passes, ratio = own / typical(values.max, 0.1), f"{best / own:.1f}x"
        versus = f"{'' if scipy else 'over '}{over_scipy[-1]:.0f}x"
        row(family, duration(own), f"{passes:.0f}", name, duration(best), ratio, versus)
    mean = geometric_mean(best / own for own, _, best in results.values())
    row("geometric mean", "", "", "", "", f"{mean:.1f}x", f"{geometric_mean(over_scipy):.0f}x")
    return results


def other_cases():
    heading("Other sizes and types: speed-up over the fastest peer", "Case", *_families.DENSE)
    for case, (n, m, dtype, prices) in CASES.items():
        ratios = []
        for family in _families.DENSE:
            values = _families.dense(family, n, m, dtype)
            own, welfare = ours(values, prices)
            found = fastest(values, welfare, max(FAR_AHEAD * own, 0.1))
            ratios.append(f"{found[1] / own:.1f}x" if found else f"over {FAR_AHEAD}x")
        row(case, *ratios)


def growth():
    heading("Growth", "Family", *(f"n = {n:,}" for n in SIZES), "Exponent")
    results = {}
    for family in _families.DENSE:
        results[family] = times = [ours(_families.dense(family, n, n))[0] for n in SIZES]
        row(family, *map(duration, times), f"{np.polyfit(np.log(SIZES), np.log(times), 1)[0]:.1f}")
    return results


def draw(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    axes = figure.subplots()
    own, names, best = zip(*results.values(), strict=True)
    axes.hlines(list(results), own, best, color="0.8", zorder=0)
    axes.plot(own, list(results), "o", color="#1f6f5c", label="pricefall, with maximum prices")
    axes.plot(best, list(results), "s", color="0.45", label="fastest peer, with no prices")
    for k, (name, seconds) in enumerate(zip(names, best, strict=True)):
        axes.annotate(name, (seconds, k), (7, 0), textcoords="offset points", va="center")
    axes.set(xscale="log", xlabel="seconds, at 2,000 x 2,000", xlim=(min(own) / 2, max(best) * 3))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chart", help="draw the first table to this file")
    parser.add_argument("--quick", action="store_true", help="stop after the first table")
    options = parser.parse_args()
    table = main_table()
    if options.chart:
        draw(table, options.chart)
    if not options.quick:
        other_cases()
        growth()
