"""The result, and the ways to show and store it."""
