"""Propensity scores, the weights made from them, and positivity."""
