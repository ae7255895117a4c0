"""What counts as the complication, and how much each outcome counts for."""
