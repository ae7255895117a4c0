"""A model of risk as objectives that a planning system's optimiser accepts, and the scripts that add them."""
