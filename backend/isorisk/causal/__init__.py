"""From a fitted surface to the effect of a constraint: weights, bootstrap, intervals, diagnostics."""
