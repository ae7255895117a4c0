"""The scorecard: one patient's plans against a protocol and every model that applies. Nothing is stored."""
