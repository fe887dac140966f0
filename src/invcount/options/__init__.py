"""The settings of a count, declared once."""
