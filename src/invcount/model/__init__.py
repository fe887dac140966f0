"""Windows, nuisance parameters and backgrounds: the pyhf model."""
