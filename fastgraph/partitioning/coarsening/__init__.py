"""Making a smaller graph that keeps the good cuts."""
