"""The codec of every stored file."""
