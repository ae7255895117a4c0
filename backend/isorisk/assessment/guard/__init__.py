"""Checks on a fit: how its endpoint is counted, proxy covariates, omitted confounders, and the trust summary."""
