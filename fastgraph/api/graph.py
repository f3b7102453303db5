"""`Graph`: the graph as callers hold it."""

from typing import Any

from fastgraph.graph import CsrGraph


class Graph(CsrGraph):
    """An undirected graph without self-loops or repeated edges. `fastgraph.read` makes one."""

    @staticmethod
    def from_edges(
        sources: Any, targets: Any, weights: Any = None, vertices: Any = None
    ) -> "Graph":
        """Make a graph with an edge from each source to its target.

        Parameters
        ----------
        sources, targets : sequences or arrays of ids
        weights : sequence of numbers, optional
        vertices : int or sequence of ids, optional
            A count n, for the ids 0 to n - 1, or all the ids. Those with no edge are kept. By
            default, the ids that the edges use.

        Examples
        --------
        >>> Graph.from_edges([0, 1], [1, 2], vertices=5)
        Graph(vertices=5, edges=2, weighted=False)
        """
        from fastgraph.io.formats import constructors

        return as_public(constructors.from_edges(sources, targets, weights, vertices))

    @staticmethod
    def from_csr(offsets: Any, neighbors: Any, weights: Any = None) -> "Graph":
        """Make a graph of the vertices 0 to n - 1 from METIS's `xadj` and `adjncy`.

        Parameters
        ----------
        offsets : n + 1 integers
            The neighbours of vertex i are `neighbors[offsets[i]:offsets[i + 1]]`.
        neighbors : integers
            An edge may be listed at one end or at both.
        weights : numbers, one for each entry of `neighbors`, optional

        Examples
        --------
        >>> Graph.from_csr([0, 1, 2, 2], [1, 0], [2.5, 2.5])
        Graph(vertices=3, edges=1, weighted=True)
        """
        from fastgraph.io.formats import constructors

        return as_public(constructors.from_csr(offsets, neighbors, weights))

    @staticmethod
    def from_adjacency(lists_or_matrix: Any) -> "Graph":
        """Make a graph from each vertex's neighbours, or from an adjacency matrix.

        Parameters
        ----------
        lists_or_matrix : lists, mapping, or square matrix
            Lists of the neighbours of the vertices 0 to n - 1; a mapping from each vertex to its
            neighbours; or a dense or sparse matrix, or a frame. In a dense one 0 is no edge.
            n lists of n numbers are a matrix.

        Examples
        --------
        >>> Graph.from_adjacency([[1, 2], [0, 2], [0, 1], []])
        Graph(vertices=4, edges=3, weighted=False)
        """
        from fastgraph.io.formats import constructors

        return as_public(constructors.from_adjacency(lists_or_matrix))


def as_public(graph: CsrGraph) -> Graph:
    return graph if isinstance(graph, Graph) else Graph(**vars(graph))
