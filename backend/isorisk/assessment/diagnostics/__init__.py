"""The checks of the surface and of the weights."""
