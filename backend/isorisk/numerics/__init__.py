"""Solvers, splines, resampling and parallel work. Nothing here knows of patients or doses."""
