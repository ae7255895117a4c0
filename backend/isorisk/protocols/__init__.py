"""Reads and writes protocols in planning systems' formats, and restates their goals as a model's constraints."""
