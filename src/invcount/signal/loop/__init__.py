"""The compiled loop from random numbers to filled histograms, with a file for each stage."""
