"""A lower bound on the disagreements, from conflicts that share no weight."""
