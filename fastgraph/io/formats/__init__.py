"""A reader for each format, and for Python objects."""
