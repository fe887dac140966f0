"""From fits to records: estimates, warnings and meaning."""
