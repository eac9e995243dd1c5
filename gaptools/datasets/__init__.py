"""Data sets, published tables and recorded studies. Each says where it comes from."""

from gaptools.datasets._tables import published, recorded

__all__ = ["published", "recorded"]
