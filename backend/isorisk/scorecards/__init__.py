"""One patient's plans against a protocol and every model that applies."""
