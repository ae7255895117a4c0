"""One plan's risk, from its whole DVH."""
