"""Working out a table from its first rows: the delimiter, the header and the columns."""
