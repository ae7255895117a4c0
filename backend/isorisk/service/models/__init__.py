"""Use cases on models."""
