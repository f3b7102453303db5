"""Bringing the parts within their bounds, and each into one piece."""
