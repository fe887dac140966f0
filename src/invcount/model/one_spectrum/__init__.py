"""The paper's fit: one spectrum for each observable, from a table that morphs with the masses."""
