"""The codecs of stored files: cohorts, uploads and models."""
