"""Dose-volume histograms: the curve, its metrics, the constraint grammar and EQD2."""
