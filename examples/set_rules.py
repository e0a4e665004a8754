"""Why the auction lowers the maximally skewed set (appendix B.1 of the paper).

Any constricted set can be lowered. Always taking a largest one can overshoot the maximum prices.
Taking a smallest one reaches them here, by other rounds than the paper's.

Run it with: python examples/set_rules.py
"""

from itertools import combinations

import pricefall as pf

VALUES = [[4, 8, 9], [2, 6, 7], [3, 3, 3]]


def constricted_sets(wanted_by):
    """Yield each set of goods that has fewer buyers than goods, from the smallest up."""
    for size in range(1, len(wanted_by) + 1):
        for goods in combinations(wanted_by, size):
            if len(set().union(*(wanted_by[good] for good in goods))) < size:
                yield goods


def largest(wanted_by):
    return max(constricted_sets(wanted_by), key=len)


def smallest(wanted_by):
    return next(constricted_sets(wanted_by))


if __name__ == "__main__":
    print("maximum prices:", pf.clear(VALUES).prices)
    for name, rule in {"maximally skewed": None, "largest": largest, "smallest": smallest}.items():
        print(f"{name} set:")
        for step in pf.descend(VALUES, rule=rule):
            print(f"  lower goods {step.goods} by {step.drop} to {step.prices}")
