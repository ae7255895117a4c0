"""The questions that need whole DVHs: a patient's plans, a set of constraints, and validation."""
