"""Plans sent from a planning system over DICOM, which wait in memory until someone opens them."""
