"""A reader for each planning system's text export."""
