"""Counts of heavy invisibles and of hard cases behind a detector, each beside its target."""
