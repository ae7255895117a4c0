"""Protocols: goals over any structure, whether a curve meets one, and the files that hold them."""
