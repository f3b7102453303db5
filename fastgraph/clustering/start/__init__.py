"""First clusterings, for a search to improve."""
