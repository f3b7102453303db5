"""The assignment problem on a dense table: shortest augmenting paths, guided by an auction."""
