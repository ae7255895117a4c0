"""The ways in which a table holds curves, one module each."""
