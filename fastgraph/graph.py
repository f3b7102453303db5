"""The graph that every solver works on: undirected, simple, and in CSR form."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import NO_WEIGHTS, Floats, Int64s, UInt32s
from fastgraph.ids import VertexIds

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Vertices are indexed by 32-bit integers, with room for spare labels and a "none" mark.
MAX_VERTICES = 2**31 - 2


class Adjacency(NamedTuple):
    """The arrays that kernels see. Each edge is two arcs, and each row is sorted."""

    offsets: Int64s
    neighbors: UInt32s
    weights: Floats = NO_WEIGHTS

    @property
    def vertices(self) -> int:
        return len(self.offsets) - 1

    @property
    def arcs(self) -> int:
        return len(self.neighbors)

    @property
    def weighted(self) -> bool:
        return len(self.weights) > 0

    def degrees(self, some: slice = slice(None)) -> Int64s:
        return self.offsets[1:][some] - self.offsets[:-1][some]

    def strengths(self) -> Floats:
        """Return the total weight of the edges at each vertex."""
        degrees = self.degrees()
        strengths = degrees.astype(np.float64)
        if self.weighted:
            linked = degrees > 0
            strengths[linked] = np.add.reduceat(self.weights, self.offsets[:-1][linked])
        return strengths

    def heaviest_edges(self) -> Floats:
        """Return the greatest weight at each vertex, or 1 where there is none."""
        heaviest = np.ones(self.vertices)
        if self.weighted:
            linked = self.degrees() > 0
            heaviest[linked] = np.maximum.reduceat(self.weights, self.offsets[:-1][linked])
        return heaviest

    def edge_list(self) -> tuple[UInt32s, UInt32s, Floats]:
        """Return each edge once, smaller end first, in sorted order."""
        tails = np.repeat(np.arange(self.vertices, dtype=np.uint32), self.degrees())
        once = tails < self.neighbors
        return (
            tails[once],
            self.neighbors[once],
            self.weights[once] if self.weighted else NO_WEIGHTS,
        )


@dataclass
class Origin:
    """Where a graph came from, and what reading it found."""

    name: str
    files: tuple[Path, ...] = ()
    understood: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    self_loops: int = 0
    duplicates: int = 0
    # A column that is named as a probability, if it is the weight or there is none.
    probability_column: str | None = None
    # The names of the ends' columns, if they name different things.
    two_kinds: tuple[str, str] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An undirected graph without self-loops or repeated edges. `fastgraph.read` makes one."""

    _adjacency: Adjacency
    _ids: VertexIds
    _origin: Origin
    # A row a vertex and a column a constraint, from a METIS file.
    _vertex_weights: Int64s | None = None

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
        from fastgraph.io.formats.constructors import from_edges

        return from_edges(sources, targets, weights, vertices)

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
        from fastgraph.io.formats.constructors import from_csr

        return from_csr(offsets, neighbors, weights)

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
        from fastgraph.io.formats.constructors import from_adjacency

        return from_adjacency(lists_or_matrix)

    @property
    def vertices(self) -> int:
        return self._adjacency.vertices

    @property
    def edges(self) -> int:
        return self._adjacency.arcs // 2

    @property
    def weighted(self) -> bool:
        return self._adjacency.weighted

    @property
    def ids(self) -> NDArray[Any]:
        """Each vertex's id, in the order that every result and `to_scipy` use."""
        return self._ids.array

    @property
    def notes(self) -> list[str]:
        """What reading dropped, merged or assumed."""
        return list(self._origin.notes)

    def to_scipy(self) -> "csr_array":
        """Return a symmetric adjacency matrix of the graph, which shares no memory with it."""
        from scipy.sparse import csr_array

        offsets, neighbors, weights = self._adjacency
        index = np.int32 if len(neighbors) < 2**31 else np.int64
        data = weights.copy() if self.weighted else np.ones(len(neighbors))
        shape = (self.vertices, self.vertices)
        return csr_array((data, neighbors.astype(index), offsets.astype(index)), shape=shape)

    def _without_weights(self) -> "Graph":
        return replace(self, _adjacency=self._adjacency._replace(weights=NO_WEIGHTS))

    def __repr__(self) -> str:
        return f"Graph(vertices={self.vertices}, edges={self.edges}, weighted={self.weighted})"
