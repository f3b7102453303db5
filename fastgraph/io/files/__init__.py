"""Bytes in: sources, compression, encodings, and what a name says."""
