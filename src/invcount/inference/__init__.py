"""From histograms and templates to a verdict."""
