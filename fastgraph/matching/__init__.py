"""Matching: edge bids, augmenting paths, and the Tutte-Berge proof."""
