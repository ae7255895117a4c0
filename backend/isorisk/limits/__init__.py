"""Dose limits: their one grammar, constraints and goals, sets of them, and whether a curve meets one."""
