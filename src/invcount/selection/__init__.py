"""Visible objects, cuts, pairing, observables and categories."""
