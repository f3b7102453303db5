"""Ja-Be-Ja as published."""
