"""From files to histograms: readers, cuts, pairing and streaming."""
