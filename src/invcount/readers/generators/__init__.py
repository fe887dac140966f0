"""Readers of LHE, HepMC and LHCO."""
