"""The graph that every solver works on: undirected, simple, and in CSR form."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, NewType, Self

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import NO_WEIGHTS, FloatRows, Floats, Int64s, UInt32s
from fastgraph.formatting import tidy
from fastgraph.ids import Labelled, Sides, VertexIds
from fastgraph.keywords import for_caller

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Vertices are indexed by 32-bit integers, with room for spare labels and a "none" mark.
MAX_VERTICES = 2**31 - 2
# So many edges are kept as they were read, to show.
EDGES_SHOWN = 3


class Adjacency(NamedTuple):
    """The arrays that kernels see. Each edge is two arcs."""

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

    def first_edges(self) -> tuple[NDArray[np.integer], Floats]:
        arcs = np.arange(min(self.arcs, 2 * EDGES_SHOWN))
        ends = np.column_stack([self.offsets.searchsorted(arcs, "right") - 1, self.neighbors[arcs]])
        once = arcs[ends[:, 0] < ends[:, 1]][:EDGES_SHOWN]
        return ends[once], self.weights[once] if self.weighted else NO_WEIGHTS

    def edge_list(self) -> tuple[UInt32s, UInt32s, Floats]:
        """Return each edge once, smaller end first, in the order of the rows."""
        tails = np.repeat(np.arange(self.vertices, dtype=np.uint32), self.degrees())
        once = tails < self.neighbors
        return (
            tails[once],
            self.neighbors[once],
            self.weights[once] if self.weighted else NO_WEIGHTS,
        )


NO_GRAPH = Adjacency(np.zeros(1, np.int64), np.empty(0, np.uint32))

# Each row rises, as in any graph that was read. A contracted graph's rows are in no order.
SortedAdjacency = NewType("SortedAdjacency", Adjacency)


class CostTable(NamedTuple):
    """A two-sided graph as a dense array of weights, in vertex order. NaN stands for no edge."""

    # The rows are the smaller side: the left one, unless the table is transposed.
    cells: FloatRows
    is_transposed: bool
    edges: int
    positive_edges: int


@dataclass
class Account:
    """The role that reading gave to each column and line. A column with no name has its number."""

    shape: str = "edge list"
    ends: tuple[str, ...] = ()
    weight: str | None = None
    ignored_columns: tuple[str, ...] = ()
    # The lines that are not rows, by role: title, header, comment, counts or decoration.
    skipped: dict[str, int] = field(default_factory=dict)
    # The vertices and any weights of the first edges in the input.
    first_edges: tuple[NDArray[np.integer], Floats] | None = None

    def skip(self, role: str, lines: int) -> None:
        if lines:
            self.skipped[role] = self.skipped.get(role, 0) + lines


@dataclass
class Origin:
    """Where a graph came from, and what reading it found."""

    name: str
    # As the caller gave it, if the graph came from one.
    path: str | None = None
    files: tuple[Path, ...] = ()
    understood: dict[str, str] = field(default_factory=dict)
    account: Account = field(default_factory=Account)
    notes: list[str] = field(default_factory=list)
    self_loops: int = 0
    duplicates: int = 0
    # A column that is named as a probability, if it is the weight or there is none.
    probability_column: str | None = None
    # The names of the ends' columns, if they name different things.
    two_kinds: tuple[str, str] | None = None
    # Whether each end's column had the type of text, which a text file's columns do not.
    text_ends: tuple[bool, bool] = (False, False)
    # The table of each record, if columns name it and the ids do not.
    sources: Labelled | None = None


@dataclass(frozen=True, eq=False, repr=False)
class CsrGraph:
    """What a reader makes and a solver takes. The public `Graph` adds the constructors to it."""

    _adjacency: SortedAdjacency
    _ids: VertexIds
    _origin: Origin
    # A row a vertex and a column a constraint, from a METIS file.
    _vertex_weights: Int64s | None = None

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
        return list(map(for_caller, self._origin.notes))

    @property
    def reading(self) -> dict[str, Any]:
        """How the input was read: its shape, what was used, and what was passed over."""
        account = self._origin.account
        unused = [account.weight] if account.weight and account.ends and not self.weighted else []
        return {
            "shape": account.shape,
            "ends": list(account.ends),
            "weight": (account.weight or "values") if self.weighted else None,
            "ignored_columns": [*account.ignored_columns, *unused],
            "skipped_lines": dict(account.skipped),
        }

    @property
    def first_edges(self) -> list[tuple[Any, ...]]:
        """The first few edges as they were understood: two ids as text, and any weight."""
        ends, weights = self._origin.account.first_edges or self._adjacency.first_edges()
        rows = [tuple(map(self._ids.name, pair)) for pair in ends.tolist()]
        if not self.weighted or not len(weights):
            return rows
        return [(*row, tidy(weight)) for row, weight in zip(rows, weights, strict=True)]

    @property
    def _sides(self) -> Sides | None:
        return self._ids.sides

    def to_scipy(self) -> "csr_array":
        """Return a symmetric adjacency matrix of the graph, which shares no memory with it."""
        from scipy.sparse import csr_array

        offsets, neighbors, weights = self._adjacency
        index = np.int32 if len(neighbors) < 2**31 else np.int64
        data = weights.copy() if self.weighted else np.ones(len(neighbors))
        shape = (self.vertices, self.vertices)
        return csr_array((data, neighbors.astype(index), offsets.astype(index)), shape=shape)

    def _without_weights(self) -> Self:
        return replace(self, _adjacency=self._adjacency._replace(weights=NO_WEIGHTS))

    def __repr__(self) -> str:
        return f"Graph(vertices={self.vertices}, edges={self.edges}, weighted={self.weighted})"
