"""Lowering the cut on one level."""
