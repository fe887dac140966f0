"""How often the allowed set holds the true count, on events that the templates did not make."""
