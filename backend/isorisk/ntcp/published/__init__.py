"""Published NTCP models: a data file each in `models/`, and the few forms that serve them all."""
