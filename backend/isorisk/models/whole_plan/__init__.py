"""Models of a patient's risk from their whole DVH."""
