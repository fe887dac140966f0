"""Hypotheses, phase space and production."""
