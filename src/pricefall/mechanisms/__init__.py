"""The paper's auction and the other mechanisms that it names, each as the real procedure."""

from pricefall.mechanisms._descending import Round, descend, descending

__all__ = ["Round", "descend", "descending"]
