"""Counting the neutrinos of known processes, in real collisions and behind Delphes."""
