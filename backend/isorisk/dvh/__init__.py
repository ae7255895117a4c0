"""Dose-volume histograms: the curve, its metrics, EQD2, and the names of structures."""
