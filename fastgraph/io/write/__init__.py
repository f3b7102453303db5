"""Bytes out: safe files, rows, graphs and traces."""
