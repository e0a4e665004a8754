"""The paper's auction and the other mechanisms that it names, each as the real procedure."""

from pricefall.mechanisms._ascending import ascending
from pricefall.mechanisms._clock import Clock
from pricefall.mechanisms._descending import descending
from pricefall.mechanisms._externalities import Externality, externalities
from pricefall.mechanisms._hungarian import hungarian
from pricefall.mechanisms._leonard import leonard
from pricefall.mechanisms._mishra_garg import mishra_garg
from pricefall.mechanisms._vcg import vcg
from pricefall.mechanisms._vickrey_dutch import vickrey_dutch

__all__ = [
    "Clock",
    "Externality",
    "ascending",
    "descending",
    "externalities",
    "hungarian",
    "leonard",
    "mishra_garg",
    "vcg",
    "vickrey_dutch",
]
