"""Synthetic cohorts with a known truth, the demo cohort and the studies."""
