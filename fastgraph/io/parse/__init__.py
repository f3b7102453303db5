"""From text to numbers and columns."""
