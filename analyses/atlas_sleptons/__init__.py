"""What ATLAS's search in two leptons could count, if a slepton of 500 GeV were there."""
