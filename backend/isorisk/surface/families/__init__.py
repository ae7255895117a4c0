"""The model families. Each yields covariate coefficients and a surface λ(dose, volume)."""
