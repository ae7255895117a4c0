"""Endpoints: what counts as the complication, and each patient's outcome and censoring weight."""
