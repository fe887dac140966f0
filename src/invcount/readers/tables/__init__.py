"""Readers of ROOT, Parquet, delimited text and arrays."""
