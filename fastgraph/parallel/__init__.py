"""Sharing out work so that the threads never show in the result."""
