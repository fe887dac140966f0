"""The expected histograms of a hypothesis."""
