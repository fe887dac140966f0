"""Standard Model events that were cut before invcount saw them."""
