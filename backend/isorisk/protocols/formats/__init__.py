"""A module for each way of writing a protocol down."""
