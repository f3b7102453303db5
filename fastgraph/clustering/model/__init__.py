"""What is asked: the objectives, in the one form that the search sees."""
