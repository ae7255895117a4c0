"""Whether to believe a model: its summary, diagnostics and validation."""
