"""The built-in graphs that take numbers, such as `ring:6`, with networkx's node numbers.

Their edges are spelt out here because importing networkx takes longer than many a check.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, pairwise, product

Edges = Iterable[tuple[int, int]]


@dataclass(frozen=True)
class Shape:
    parameters: str  # as written after the colon, one capital letter for each
    least: tuple[int, ...]
    description: str
    size: Callable[..., tuple[int, int]]  # n and m, to refuse a huge graph before building it
    edges: Callable[..., Edges]


def _ring(first: int, end: int) -> Edges:
    return pairwise(chain(range(first, end), [first]))


def _star(n: int) -> Edges:
    return product([0], range(1, n))


def _grid(rows: int, columns: int, wrap: bool = False) -> Iterator[tuple[int, int]]:
    for row, column in product(range(rows), range(columns)):
        node = row * columns + column
        if wrap or column + 1 < columns:
            yield node, row * columns + (column + 1) % columns
        if wrap or row + 1 < rows:
            yield node, (node + columns) % (rows * columns)


def _hypercube(dimension: int) -> Edges:
    corners = product(range(2**dimension), [2**axis for axis in range(dimension)])
    return ((node, node + bit) for node, bit in corners if not node & bit)


def _lollipop(head: int, tail: int) -> Edges:
    return chain(combinations(range(head), 2), pairwise(range(head - 1, head + tail)))


def _barbell(bell: int, bar: int) -> Edges:
    return chain(_lollipop(bell, bar + 1), combinations(range(bell + bar, 2 * bell + bar), 2))


def _power(base: int, exponent: int) -> int:
    """Exact as far as any limit reaches, and quick beyond."""
    return int(base ** min(exponent, 64))


def _tree_order(children: int, height: int) -> int:
    return (_power(children, height + 1) - 1) // (children - 1)


SHAPES = {
    "path": Shape("N", (1,), "N nodes in a line", lambda n: (n, n - 1), lambda n: _grid(1, n)),
    "ring": Shape("N", (3,), "N nodes in a cycle", lambda n: (n, n), lambda n: _ring(0, n)),
    "star": Shape("N", (1,), "N nodes in all, with centre 0", lambda n: (n, n - 1), _star),
    "wheel": Shape(
        "N",
        (4,),
        "N nodes in all: a ring, and its hub 0",
        lambda n: (n, 2 * n - 2),
        lambda n: chain(_star(n), _ring(1, n)),
    ),
    "complete": Shape(
        "N",
        (1,),
        "N nodes, each joined to every other",
        lambda n: (n, n * (n - 1) // 2),
        lambda n: combinations(range(n), 2),
    ),
    "bipartite": Shape(
        "M,N",
        (1, 1),
        "M nodes, each joined to N others",
        lambda m, n: (m + n, m * n),
        lambda m, n: product(range(m), range(m, m + n)),
    ),
    "grid": Shape(
        "RxC",
        (1, 1),
        "R rows of C nodes, numbered row by row",
        lambda r, c: (r * c, 2 * r * c - r - c),
        _grid,
    ),
    "torus": Shape(
        "RxC",
        (3, 3),
        "a grid whose rows and columns wrap round",
        lambda r, c: (r * c, 2 * r * c),
        lambda r, c: _grid(r, c, wrap=True),
    ),
    "ladder": Shape(
        "N", (1,), "a ladder of N rungs", lambda n: (2 * n, 3 * n - 2), lambda n: _grid(2, n)
    ),
    "prism": Shape(
        "N",
        (3,),
        "two rings of N nodes, joined by rungs",
        lambda n: (2 * n, 3 * n),
        lambda n: chain(_ring(0, n), _ring(n, 2 * n), enumerate(range(n, 2 * n))),
    ),
    "hypercube": Shape(
        "D",
        (1,),
        "the cube of D dimensions",
        lambda d: (_power(2, d), d * _power(2, d - 1)),
        _hypercube,
    ),
    "lollipop": Shape(
        "M,N",
        (2, 0),
        "complete:M with a tail of N nodes",
        lambda m, n: (m + n, m * (m - 1) // 2 + n),
        _lollipop,
    ),
    "tadpole": Shape(
        "M,N",
        (3, 0),
        "ring:M with a tail of N nodes",
        lambda m, n: (m + n, m + n),
        lambda m, n: chain(_ring(0, m), pairwise(range(m - 1, m + n))),
    ),
    "barbell": Shape(
        "M,N",
        (2, 0),
        "two of complete:M, joined through N nodes",
        lambda m, n: (2 * m + n, m * (m - 1) + n + 1),
        _barbell,
    ),
    "balanced-tree": Shape(
        "R,H",
        (2, 0),
        "the tree of height H whose inner nodes have R children",
        lambda r, h: (_tree_order(r, h), _tree_order(r, h) - 1),
        lambda r, h: (((node - 1) // r, node) for node in range(1, _tree_order(r, h))),
    ),
}
