"""One fit's patients: their curves, covariates and endpoint."""
