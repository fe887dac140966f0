"""Events for a hypothesis, and how many of them a count needs."""
