"""Curves joined to clinical data: organs, endpoints and covariates."""
