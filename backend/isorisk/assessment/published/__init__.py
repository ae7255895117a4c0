"""A published model against a local cohort: validation, Vergouwe's closed test, and the updated model."""
