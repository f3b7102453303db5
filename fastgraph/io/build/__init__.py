"""From edges as read to a graph: numbering the ids, and the CSR."""
