"""Use cases on several constraints, and their exports."""
