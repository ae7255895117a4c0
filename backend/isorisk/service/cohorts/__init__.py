"""Use cases on cohorts."""
