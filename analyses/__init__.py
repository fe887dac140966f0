"""Studies that use the package. Run each from the project root: python -m analyses.NAME."""
