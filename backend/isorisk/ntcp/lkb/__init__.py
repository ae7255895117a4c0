"""The Lyman-Kutcher-Burman model."""
