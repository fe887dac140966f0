"""A mock search for sleptons, which sets a Z2 model against a Z3 one."""
