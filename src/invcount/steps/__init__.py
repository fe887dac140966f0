"""The steps of a count, as a script calls them."""
