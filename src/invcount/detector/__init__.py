"""Smearing, presets, and what the data lend to the templates."""
