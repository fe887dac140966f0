"""Streaming events into histograms: the Dataset."""
