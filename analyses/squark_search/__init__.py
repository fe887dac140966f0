"""A mock search for squarks over Z + jets, and the checks of a whole analysis."""
