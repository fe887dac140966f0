"""One reader per file format, each into the common schema."""
