"""From named columns, whatever holds them, to the common schema."""
