"""Bytes to curves and tables, one module per format."""
