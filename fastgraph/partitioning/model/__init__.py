"""What a partition must meet, and how it is scored."""
