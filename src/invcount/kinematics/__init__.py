"""Transverse masses: arrays in, arrays out."""
