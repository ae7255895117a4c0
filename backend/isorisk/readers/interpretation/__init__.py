"""What a file's curves mean, tested against everything else that the file says."""
