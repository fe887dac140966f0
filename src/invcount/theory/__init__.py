"""Endpoint laws and closed forms."""
