"""Use cases on one patient's plans. Nothing is stored."""
