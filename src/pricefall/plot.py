"""Draw markets and auctions on Matplotlib axes. Needs the ``plot`` extra."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pricefall._errors import import_extra
from pricefall._outcome import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["bid_curves"]

_SERIES = ("#7048b6", "#d9730d", "#0f8b8d", "#c2418c", "#8a7a12", "#56657a", "#9a5636", "#3d9bd9")
_DASHES = ("-", "--", "-.", ":")
_MUTED = "#767b85"


def bid_curves(
    curves: Mapping[str, Callable[[Any], Any]], values: Any, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw bids against values, beside the diagonal of truthful bidding.

    Parameters
    ----------
    curves : mapping
        For each name in the legend, a function from an array of values to their bids.
    values : array
        Where to evaluate the curves.
    ax : Axes, optional
        Where to draw; by default a new figure. It is returned.

    Examples
    --------
    >>> import numpy as np, pricefall as pf
    >>> ax = pf.plot.bid_curves({"half": lambda v: v / 2}, np.linspace(0, 1))
    >>> ax.get_ylabel()
    'Bid'
    """
    values = np.asarray(values, float)
    ax = _axes(ax)
    lines = [
        ax.plot(values, curve(values), color=_SERIES[k % 8], ls=_DASHES[k % 4], lw=2)[0]
        for k, curve in enumerate(curves.values())
    ]
    lines += ax.plot(values, values, color=_MUTED, lw=0.8, zorder=1)
    ax.legend(lines, [*map(_text, curves), "bid = value"], frameon=False)
    ax.set(xlabel="Value", ylabel="Bid")
    ax.margins(x=0)
    ax.grid(alpha=0.25)
    return ax


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        _, ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def _text(label: object) -> str:
    """Return a label that Matplotlib will not read as mathematics."""
    return printable(label).replace("$", r"\$")
