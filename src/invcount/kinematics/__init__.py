"""Transverse and invariant masses: arrays in, arrays out."""

from invcount.kinematics.vectors import mt, mt2, mv

__all__ = ["mt", "mt2", "mv"]
