"""Guarding a fit: what its endpoint counts, what its covariates restate or leave out, and whether to trust it."""
