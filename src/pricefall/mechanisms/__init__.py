"""The paper's auction and the other mechanisms that it names, each as the real procedure."""

from pricefall.mechanisms._descending import Round, descend, descending
from pricefall.mechanisms._externalities import Externality, externalities
from pricefall.mechanisms._positions import position_auction

__all__ = ["Externality", "Round", "descend", "descending", "externalities", "position_auction"]
