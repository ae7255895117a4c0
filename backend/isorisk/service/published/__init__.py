"""Use cases of the library of published models."""
