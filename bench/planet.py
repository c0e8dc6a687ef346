"""Writes a made-up file of any size that is shaped as the planet is.

It has the planet's large blocks, metadata, shares of objects and tags, and long ways. Ways are not in the order of
their nodes. Three areas are huge: a country, a lake with 10,000 islands and a forest with 1,000 clearings.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import neighbourhoods
from neighbourhoods import Neighbourhood, Point, Tags
from pbf import NODES_PER_GROUP, RELATIONS_PER_GROUP, WAYS_PER_GROUP, Strings, Writer
from pbf import field, number_field, signed, steps

# A file repeats these, but so seldom that no compressor sees it.
TOWNS = 3000
RIVERS = 6
NEIGHBOURHOODS_PER_CITY = 300
CITY_WIDTH = 2_000_000
# The share of the ways that were drawn long after their neighbours in the node file.
DISPLACED = 0.3
NODE, WAY = 0, 1
HUGE_AREAS: list[tuple[Tags, int]] = [
    ({"type": "boundary", "boundary": "administrative", "admin_level": "2", "name": "Country"}, 0),
    ({"type": "multipolygon", "natural": "water", "name": "Lake"}, 10_000),
    ({"type": "multipolygon", "landuse": "forest"}, 1000),
]


class Pattern:
    """A neighbourhood, encoded as far as that does not depend on its place and ids."""

    def __init__(self, it: Neighbourhood, strings: Strings) -> None:
        self.it = it
        self.x_steps = steps(x for x, _ in it.points)
        self.y_steps = steps(y for _, y in it.points)
        words = ([word for tag in it.node_tags.get(node, {}).items() for word in tag] for node in range(len(it.points)))
        self.node_tags = b"".join(strings.encode(of_node) + b"\0" for of_node in words)
        self.ways = [(strings.tag_fields(way.tags), way.nodes[0], steps(way.nodes)) for way in it.ways]
        self.roads = it.roads()


@dataclass
class Placed:
    pattern: Pattern
    at: Point
    first_node: int
    changeset: int
    first_way: int = 0

    def edit(self) -> list[int]:
        """Timestamp, changeset, user's id and user's name, which is any of the first strings."""
        return [1_200_000_000 + self.changeset * 3, self.changeset, self.changeset % 99_991, 1 + self.changeset % 500]

    def info(self) -> bytes:
        return field(4, b"".join(number_field(number, value) for number, value in enumerate([1, *self.edit()], 1)))


@dataclass
class Relation:
    tags: Tags
    # The kind, id and role of each.
    members: list[tuple[int, int, str]]


def place(rng: random.Random, nodes: int, huge_nodes: int, strings: Strings) -> tuple[list[Placed], list[Placed]]:
    """All neighbourhoods in the order of their nodes, and the huge areas among them."""
    usual = [neighbourhoods.town(rng) for _ in range(TOWNS)] + [neighbourhoods.river(rng) for _ in range(RIVERS)]
    patterns = [Pattern(it, strings) for it in usual]
    huge = [Pattern(neighbourhoods.huge_area(rng, huge_nodes, islands), strings) for _, islands in HUGE_AREAS]
    count = (nodes - len(huge) * huge_nodes) * len(usual) // sum(len(it.points) for it in usual)
    cities = [(rng.randrange(-1_700_000_000, 1_700_000_000), rng.randrange(-500_000_000, 700_000_000))
              for _ in range(count // NEIGHBOURHOODS_PER_CITY + 1)]
    placed = []
    first_node = 1
    for pattern in [*huge, *rng.choices(patterns, k=count)]:
        x, y = rng.choice(cities)
        at = (x + rng.randrange(CITY_WIDTH), y + rng.randrange(CITY_WIDTH))
        placed.append(Placed(pattern, at, first_node, rng.randrange(170_000_000)))
        # A quarter of the planet's node ids are of deleted nodes.
        first_node += len(pattern.it.points) * 4 // 3
    return placed, placed[:len(huge)]


def number_ways(rng: random.Random, placed: list[Placed]) -> list[Placed]:
    """Returns them in the order of their ways."""
    times = [rng.uniform(0, len(placed)) if rng.random() < DISPLACED else number for number in range(len(placed))]
    in_order = [placed[number] for number in sorted(range(len(placed)), key=times.__getitem__)]
    first_way = 1
    for it in in_order:
        it.first_way = first_way
        first_way += len(it.pattern.ways)
    return in_order


def relations(rng: random.Random, placed: list[Placed], huge: list[Placed]) -> Iterator[Relation]:
    """About 12 for every 1,000 ways."""
    for it, (tags, islands) in zip(huge, HUGE_AREAS):
        roles = ["inner" if way < islands else "outer" for way in range(len(it.pattern.ways))]
        yield Relation(tags, [(WAY, it.first_way + way, role) for way, role in enumerate(roles)])
    towns = sorted((it for it in placed if len(it.pattern.roads) > 1), key=lambda it: it.at)
    for number in rng.sample(range(len(towns)), len(towns) * 2 // 5):
        it = towns[number]
        kind = rng.choices(["area", "restriction", "route"], [65, 23, 12])[0]
        if kind == "area":
            tags = {"type": "multipolygon"} | rng.choice([{"building": "yes"}, {"landuse": "meadow"}])
            yield Relation(tags, [(WAY, it.first_way, "outer"), (WAY, it.first_way + 1, "inner")])
        elif kind == "restriction":
            start, end = (it.first_way + road for road in it.pattern.roads[:2])
            members = [(WAY, start, "from"), (NODE, it.first_node, "via"), (WAY, end, "to")]
            yield Relation({"type": "restriction", "restriction": "no_left_turn"}, members)
        else:
            stops = [stop for stop in towns[number:number + 10] if abs(stop.at[1] - it.at[1]) < CITY_WIDTH]
            roads = [(WAY, stop.first_way + road, "") for stop in stops for road in stop.pattern.roads]
            yield Relation({"type": "route", "route": "bus", "ref": str(rng.randint(1, 99))}, roads)


def encode_relation(number: int, relation: Relation, strings: Strings) -> bytes:
    kinds, ids, roles = zip(*relation.members)
    members = field(8, strings.encode(roles)) + field(9, steps([0, *ids])) + field(10, bytes(kinds))
    return field(4, number_field(1, number) + strings.tag_fields(relation.tags) + members)


def dense_nodes(placed: list[Placed]) -> bytes:
    ids, xs, ys, versions, tags = (bytearray() for _ in range(5))
    edits = [bytearray() for _ in range(4)]
    last_id, last_x, last_y, last_edit = 0, 0, 0, [0] * len(edits)
    for it in placed:
        points = it.pattern.it.points
        ids += signed(it.first_node - last_id) + signed(1) * (len(points) - 1)
        xs += signed(it.at[0] + points[0][0] - last_x) + it.pattern.x_steps
        ys += signed(it.at[1] + points[0][1] - last_y) + it.pattern.y_steps
        versions += b"\1" * len(points)
        tags += it.pattern.node_tags
        for column, value, last in zip(edits, it.edit(), last_edit):
            column.extend(signed(value - last) + bytes(len(points) - 1))
        last_id, last_edit = it.first_node + len(points) - 1, it.edit()
        last_x, last_y = it.at[0] + points[-1][0], it.at[1] + points[-1][1]
    info = b"".join(field(number, bytes(column)) for number, column in enumerate([versions, *edits], 1))
    parts = {1: ids, 5: info, 8: ys, 9: xs, 10: tags}
    return field(2, b"".join(field(number, bytes(part)) for number, part in parts.items()))


def node_groups(placed: list[Placed]) -> Iterator[bytes]:
    group: list[Placed] = []
    count = 0
    for it in placed:
        group.append(it)
        count += len(it.pattern.it.points)
        if count >= NODES_PER_GROUP or it is placed[-1]:
            yield dense_nodes(group)
            group, count = [], 0


def ways(placed: list[Placed]) -> Iterator[bytes]:
    for it in placed:
        info = it.info()
        for number, (tags, first, later_nodes) in enumerate(it.pattern.ways, it.first_way):
            nodes = field(8, signed(it.first_node + first) + later_nodes)
            yield field(3, number_field(1, number) + tags + info + nodes)


def in_groups(objects: Iterator[bytes], size: int) -> Iterator[bytes]:
    while group := b"".join(islice(objects, size)):
        yield group


def write(path: str, nodes: int, huge_nodes: int) -> None:
    rng = random.Random(1)
    strings = Strings()
    placed, huge = place(rng, nodes, huge_nodes, strings)
    by_ways = number_ways(rng, placed)
    encoded = [encode_relation(number, it, strings) for number, it in enumerate(relations(rng, placed, huge), 1)]
    with open(path, "wb") as file:
        writer = Writer(file, strings)
        kinds = [node_groups(placed), in_groups(ways(by_ways), WAYS_PER_GROUP),
                 in_groups(iter(encoded), RELATIONS_PER_GROUP)]
        for groups in kinds:
            for group in groups:
                writer.add_group(group)
            writer.end_block()
