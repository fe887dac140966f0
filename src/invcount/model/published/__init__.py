"""The likelihoods that collaborations write: pyhf workspaces and Combine datacards."""
