"""Finds automorphisms of a graph, whatever its ports: all of them, if that is little work."""

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

Automorphism = Mapping[int, int]  # the images of the nodes that it moves

MOST_EDGES = 20_000
# Work is counted in edges looked at, and not in seconds, so that a search is always the same.
_MOST_WORK = 400_000
_MOST_LISTED = 400


@lru_cache(maxsize=16)
def automorphisms(neighbours: tuple[tuple[int, ...], ...]) -> tuple[Automorphism, ...]:
    """Twins have the same neighbours, but for each other. They can be permuted at will, so it is
    enough to list the swaps of one with the next, and the automorphisms that keep their order."""
    twins: dict[frozenset[int], list[int]] = {}
    for node, row in enumerate(neighbours):
        for key in frozenset(row), frozenset((node, *row)):
            twins.setdefault(key, []).append(node)
    swaps, ranks = [], [(0, 1)] * len(neighbours)
    for members in (each for each in twins.values() if len(each) > 1):
        for rank, node in enumerate(members):
            ranks[node] = rank, len(members)
            swaps += [{node: members[rank - 1], members[rank - 1]: node}] if rank else []
    return *swaps, *_Matcher(neighbours, ranks).automorphisms()


class _Matcher:
    """Backtracks over the nodes in breadth-first order, and maps each to one of its colour."""

    def __init__(self, neighbours: Sequence[Sequence[int]], marks: Sequence[object]) -> None:
        self._rows = [frozenset(row) for row in neighbours]
        self._work = 0
        self._colours = self._refined(marks)
        self._order, self._earlier = [0], {0: list[int]()}
        for node in self._order:
            for far in sorted(each for each in self._rows[node] if each not in self._earlier):
                self._earlier[far] = [each for each in self._rows[far] if each in self._earlier]
                self._order.append(far)

    def automorphisms(self) -> Iterator[Automorphism]:
        """The nodes that may go to 0 take turns, so that a list cut short has one for each."""
        roots = (node for node, colour in enumerate(self._colours) if colour == self._colours[0])
        searches, listed = deque(map(self._extensions, roots)), 0
        while searches and listed < _MOST_LISTED:
            if (image := next(searches[0], None)) is None:
                searches.popleft()
                continue
            searches.rotate(-1)
            if moved := {to: node for node, to in image.items() if node != to}:
                listed += 1
                yield moved

    def _refined(self, marks: Sequence[object]) -> Sequence[object]:
        """Colour refinement: no automorphism changes a node's colour."""
        colours, count = marks, 0
        while self._work < _MOST_WORK // 4:
            numbers: dict[object, int] = {}
            around = (frozenset(Counter(colours[far] for far in row).items()) for row in self._rows)
            keys = list(zip(colours, around, strict=True))
            colours = [numbers.setdefault(key, len(numbers)) for key in keys]
            self._work += sum(8 + len(row) for row in self._rows)
            if len(numbers) == count:
                break
            count = len(numbers)
        return colours

    def _extensions(self, root: int) -> Iterator[dict[int, int]]:
        """A one-to-one map that keeps every edge of a finite graph keeps every non-edge too."""
        image: dict[int, int] = {}
        taken: set[int] = set()
        choices = [[root]]
        while choices and self._work < _MOST_WORK:
            node = self._order[len(choices) - 1]
            if node in image:
                taken.remove(image.pop(node))
            if not choices[-1]:
                choices.pop()
                continue
            image[node] = choices[-1].pop()
            taken.add(image[node])
            if len(image) == len(self._order):
                yield image
            else:
                choices.append(self._candidates(self._order[len(image)], image, taken))

    def _candidates(self, node: int, image: dict[int, int], taken: set[int]) -> list[int]:
        wanted = {image[each] for each in self._earlier[node]}
        near = self._rows[min(wanted)]
        alike = [each for each in near - taken if self._colours[each] == self._colours[node]]
        self._work += len(near) + sum(len(self._rows[each]) for each in alike)
        return sorted((each for each in alike if self._rows[each] & taken == wanted), reverse=True)
