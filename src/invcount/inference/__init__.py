"""Fits, toys, the verdict and exported workspaces."""
