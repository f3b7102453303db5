"""The NetworkX backend. NetworkX imports this file on every start, so it stays empty."""
