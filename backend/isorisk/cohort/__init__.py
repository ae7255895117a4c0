"""A cohort: curves by organ, and clinical variables."""
