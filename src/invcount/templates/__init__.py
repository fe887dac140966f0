"""From a hypothesis to the spectrum that it predicts."""
