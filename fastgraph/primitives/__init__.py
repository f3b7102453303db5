"""The building blocks that the algorithms share."""
