"""What all readers share: the schema, locations and byte streams."""
