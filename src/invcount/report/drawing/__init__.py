"""Each figure of a result, drawn on given axes in whatever style is current."""
