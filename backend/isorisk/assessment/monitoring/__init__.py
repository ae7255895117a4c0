"""Whether a model still holds on patients whom it has not seen, and whether a protocol did what it promised."""
