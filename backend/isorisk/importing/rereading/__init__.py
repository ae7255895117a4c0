"""Reading an upload's curves in another way, without its files."""
