"""The checks that tell a physicist whether to believe a model."""
