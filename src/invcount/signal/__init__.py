"""All that predicts a signal: hypotheses, their parameters, and their simulated templates."""
