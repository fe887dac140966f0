"""The figures, tables and side remarks of arXiv:1108.1800, made again."""
