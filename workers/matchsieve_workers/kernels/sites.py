"""Successive shortest paths on the graph of sites (Tokuyama and Nakano, 1995).

Every row sits at its best site, so some sites are overfull. The arc from one site to another is the row
that moves between them most cheaply, and a pairing heap holds the others that could. The last node is the
outside, where rows without a site sit. Each site also has an arc to it and back: one more place taken, or
one less.
"""

from typing import NamedTuple

import numpy as np

from matchsieve_workers.kernels.compiling import helper, kernel
from matchsieve_workers.kernels.graph import FREE, Graph
from matchsieve_workers.kernels.paths import Search, pop, push

OUT_OF_ROOM = -1


class Seats(NamedTuple):
    """For each row."""

    site: np.ndarray
    paid: np.ndarray
    outside: np.ndarray


class Places(NamedTuple):
    """For each site, and the outside."""

    price: np.ndarray
    excess: np.ndarray
    """Rows beyond the places taken."""
    taken: np.ndarray
    low: np.ndarray
    high: np.ndarray
    needed_price: np.ndarray
    """A place up to `low` is taken at any price above this, and a further one above `spare_price`."""
    spare_price: np.ndarray


class Arcs(NamedTuple):
    """Node `j` has `size[j]` arcs from `j * stride` on. One whose heap is empty has an infinite length."""

    stride: int
    size: np.ndarray
    target: np.ndarray
    root: np.ndarray
    length: np.ndarray
    slot: np.ndarray
    """For the node at hand, its arc to each other one. Stale entries are told by their targets."""


class Heaps(NamedTuple):
    """Row `i` has an item for each of its edges `e`, at `e + i`, and then one for the outside."""

    key: np.ndarray
    child: np.ndarray
    sibling: np.ndarray
    before: np.ndarray
    """The sibling before it, or else its parent."""


@kernel
def seat_rows(graph: Graph, price: np.ndarray, seats: Seats) -> None:
    """Each row goes to its best site, or stays where it is if that is as good."""
    outside = len(price) - 1
    for i in range(len(seats.site)):
        former = seats.site[i]
        best, seats.site[i], seats.paid[i] = seats.outside[i], outside, seats.outside[i]
        for e in range(graph.start[i], graph.start[i + 1]):
            value = graph.cost[e] + price[graph.col[e]]
            if value < best or (value == best and graph.col[e] == former):
                best, seats.site[i], seats.paid[i] = value, graph.col[e], graph.cost[e]


@kernel
def build_arcs(graph: Graph, seats: Seats, rows: np.ndarray, arcs: Arcs, heaps: Heaps) -> bool:
    """`rows` are in order of their sites. False if a site has no room for its arcs."""
    for i in rows:
        if not _has_room(graph, arcs, seats.site[i], i):
            return False
        _enter(graph, seats, arcs, heaps, np.int64(i))
    return True


@kernel
def relieve(
    graph: Graph,
    seats: Seats,
    places: Places,
    arcs: Arcs,
    heaps: Heaps,
    search: Search,
    first: int,
    budget: int,
) -> int:
    """Send the excess of each node from `first` on to the nearest ones that lack rows.

    Returns the next node once about `budget` arcs are read, or OUT_OF_ROOM. Excess with nowhere to go stays.
    """
    nodes = len(places.price)
    movers = np.empty(nodes, np.int64)
    root = first
    while root < nodes and budget > 0:
        if places.excess[root] <= 0:
            root += 1
            continue
        end, read = _search(places, arcs, search, root)
        budget -= read
        if end == FREE:
            root += 1
            continue
        node = end
        while node != root:
            movers[node] = FREE
            if search.via_cost[node] >= 0:
                movers[node] = _row_of(graph, arcs.root[np.int64(search.via_cost[node])])
                if not _has_room(graph, arcs, node, movers[node]):
                    return OUT_OF_ROOM
            node = np.int64(search.via_row[node])
        node = end
        while node != root:
            origin = np.int64(search.via_row[node])
            if movers[node] != FREE:
                _move(graph, seats, arcs, heaps, movers[node], node)
                budget -= 4 * (graph.start[movers[node] + 1] - graph.start[movers[node]])
            elif node == nodes - 1:
                places.taken[origin] += 1
            else:
                places.taken[node] -= 1
            node = origin
        places.excess[root] -= 1
        places.excess[end] += 1
    return root


@helper
def _search(places: Places, arcs: Arcs, search: Search, root: int) -> tuple[int, int]:
    """Dijkstra's search, which then raises the prices that it passed. `via_cost` holds each node's arc."""
    price, distance = places.price, search.distance
    outside = len(price) - 1
    distance[root], search.reached[0] = 0.0, root
    size, reached, read = push(search, 0, root, 0.0), 1, 0
    end, limit = FREE, np.inf
    while size > 0 and search.heap_key[0] < limit:
        size -= 1
        node = np.int64(pop(search, size))
        here, base, count = distance[node], node * arcs.stride, arcs.size[node]
        for step in range(count + (outside if node == outside else 1)):
            if step < count:
                other, length = np.int64(arcs.target[base + step]), arcs.length[base + step]
            elif node == outside:
                other = step - count
                length = -_price_of_place(places, other, places.taken[other] - 1)
            else:
                other, length = outside, _price_of_place(places, node, places.taken[node])  # type: ignore[assignment]
            there = here + max(length + (price[other] - price[node]), 0.0)
            if there < min(limit, distance[other]):
                search.reached[reached] = other
                reached += distance[other] == np.inf
                distance[other], search.via_row[other] = there, node
                search.via_cost[other] = base + step if step < count else -1
                if places.excess[other] < 0:
                    end, limit = other, there  # type: ignore[assignment]
                else:
                    size = push(search, size, other, there)
        read += count + 1
    for k in range(reached):
        node = np.int64(search.reached[k])
        if distance[node] < limit < np.inf:
            price[node] += limit - distance[node]
        distance[node], search.place[node] = np.inf, FREE
    return end, read


@helper
def _price_of_place(places: Places, site: int, place: int) -> float:
    if place < 0 or place >= places.high[site]:
        return -np.inf if place < 0 else np.inf
    return places.needed_price[site] if place < places.low[site] else places.spare_price[site]


@helper
def _row_of(graph: Graph, item: int) -> int:
    low, high = 0, len(graph.start) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if graph.start[middle] + middle <= item else (low, middle)
    return low


@helper
def _has_room(graph: Graph, arcs: Arcs, node: int, i: int) -> bool:
    nodes = len(arcs.size)
    return (
        node == nodes - 1
        or min(arcs.size[node] + graph.start[i + 1] - graph.start[i] + 1, nodes) <= arcs.stride
    )


@helper
def _move(graph: Graph, seats: Seats, arcs: Arcs, heaps: Heaps, i: int, node: int) -> None:
    origin, stop = seats.site[i], graph.start[i + 1]
    _note_slots(arcs, origin)
    for e in range(graph.start[i], stop + 1):
        other = graph.col[e] if e < stop else len(arcs.size) - 1
        if other == node:
            seats.paid[i] = graph.cost[e] if e < stop else seats.outside[i]
        if heaps.key[e + i] < np.inf:
            _remove(arcs, heaps, arcs.slot[other], e + i)
    seats.site[i] = node
    _note_slots(arcs, node)
    _enter(graph, seats, arcs, heaps, i)


@helper
def _note_slots(arcs: Arcs, node: int) -> None:
    for arc in range(node * arcs.stride, node * arcs.stride + arcs.size[node]):
        arcs.slot[arcs.target[arc]] = arc


@helper
def _enter(graph: Graph, seats: Seats, arcs: Arcs, heaps: Heaps, i: int) -> None:
    """Put the row's other options into the heaps of its site."""
    node, stop = seats.site[i], graph.start[i + 1]
    base = node * arcs.stride
    for e in range(graph.start[i], stop + 1):
        other = graph.col[e] if e < stop else len(arcs.size) - 1
        item = e + i
        heaps.key[item] = (
            np.inf if other == node else (graph.cost[e] if e < stop else seats.outside[i]) - seats.paid[i]
        )
        if not heaps.key[item] < np.inf:
            continue
        arc = arcs.slot[other]
        if not (base <= arc < base + arcs.size[node] and arcs.target[arc] == other):
            arc = arcs.slot[other] = base + arcs.size[node]
            arcs.target[arc], arcs.root[arc] = other, FREE
            arcs.size[node] += 1
        heaps.child[item] = heaps.sibling[item] = heaps.before[item] = FREE
        arcs.root[arc] = _meld(heaps, np.int64(arcs.root[arc]), item)
        arcs.length[arc] = heaps.key[arcs.root[arc]]


@helper
def _meld(heaps: Heaps, one: int, other: int) -> int:
    if one == FREE or other == FREE:
        return max(one, other)
    top, under = (other, one) if heaps.key[other] < heaps.key[one] else (one, other)
    first = heaps.child[top]
    heaps.sibling[under], heaps.before[under], heaps.child[top] = first, top, under
    if first != FREE:
        heaps.before[first] = under
    return top


@helper
def _remove(arcs: Arcs, heaps: Heaps, arc: int, item: int) -> None:
    root = np.int64(arcs.root[arc])
    if item == root:
        root = np.int64(FREE)
    else:
        before, after = heaps.before[item], heaps.sibling[item]
        if heaps.child[before] == item:
            heaps.child[before] = after
        else:
            heaps.sibling[before] = after
        if after != FREE:
            heaps.before[after] = before
    # The children are melded in twos, and those from the last to the first.
    one, stack = np.int64(heaps.child[item]), np.int64(FREE)
    while one != FREE:
        other = np.int64(heaps.sibling[one])
        following = np.int64(FREE if other == FREE else heaps.sibling[other])
        pair = _meld(heaps, one, other)
        heaps.sibling[pair], stack, one = stack, pair, following
    while stack != FREE:
        following = np.int64(heaps.sibling[stack])
        root, stack = _meld(heaps, root, stack), following
    arcs.root[arc], arcs.length[arc] = root, np.inf if root == FREE else heaps.key[root]
