"""Readers of spectra that are published as text: YODA and HEPData."""
