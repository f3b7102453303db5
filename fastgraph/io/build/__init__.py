"""From edges as read to a `Graph`: numbering the ids, and the CSR."""
