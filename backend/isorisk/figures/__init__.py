"""Plotly figures of a model's results, for notebooks and papers."""
