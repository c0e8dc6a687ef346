"""Made-up nodes and ways in the planet's proportions, in lots such as one contributor draws at a sitting.

For every 1,000 ways there are about 9,000 nodes, of which 3% have tags. 60% of the ways are buildings, and 25% roads.
"""

import math
import random
from dataclasses import dataclass, field

Point = tuple[int, int]
Tags = dict[str, str]

WAYS = 32
LONGEST_WAY = 2000
# In units of 1e-7 degree, which are about a centimetre.
WIDTH = 60_000
SYLLABLES = "al ber ca dun el fo gar hen is jo ka lin mor na os pel ri san tor ul ve win".split()


@dataclass
class Way:
    tags: Tags
    nodes: list[int]


@dataclass
class Neighbourhood:
    """Nodes are known by their places in `points`, which are relative to wherever it is put."""

    points: list[Point] = field(default_factory=list)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    ways: list[Way] = field(default_factory=list)

    def add_way(self, tags: Tags, points: list[Point], is_closed: bool) -> None:
        nodes = list(range(len(self.points), len(self.points) + len(points)))
        self.points += points
        self.ways.append(Way(tags, nodes + nodes[:1] if is_closed else nodes))

    def roads(self) -> list[int]:
        return [number for number, way in enumerate(self.ways) if "highway" in way.tags]


def name(rng: random.Random) -> str:
    return "".join(rng.choices(SYLLABLES, k=3)).title()


def ring(rng: random.Random, centre: Point, radius: float, count: int) -> list[Point]:
    """It never crosses itself, as each point has an angle of its own."""
    points = []
    turn = rng.uniform(0, math.tau)
    for number in range(count):
        angle = turn + number / count * math.tau
        waves = sum(math.sin(angle * 7 ** scale) / 6 ** scale for scale in range(1, 7) if 7 ** scale < count / 8)
        distance = radius * (1 + waves + rng.uniform(-1, 1) / count)
        points.append((centre[0] + round(distance * math.cos(angle)), centre[1] + round(distance * math.sin(angle))))
    return points


def walk(rng: random.Random, start: Point, count: int) -> list[Point]:
    points = [start]
    heading = rng.uniform(0, math.tau)
    for _ in range(count - 1):
        heading += rng.gauss(0, 0.2)
        step = rng.uniform(300, 4000)
        x, y = points[-1]
        points.append((x + round(step * math.cos(heading)), y + round(step * math.sin(heading))))
    return points


def address(rng: random.Random, street: str) -> Tags:
    return {"addr:housenumber": str(rng.randint(1, 200)), "addr:street": street,
            "addr:postcode": str(rng.randint(1000, 1999))}


def node_tags(rng: random.Random, street: str) -> Tags:
    shop = {"shop": rng.choice(["bakery", "clothes", "convenience"]), "name": name(rng), "opening_hours": "Mo-Sa"}
    cafe = {"amenity": rng.choice(["cafe", "school", "bank"]), "name": name(rng), "wheelchair": "yes"}
    choices = [address(rng, street), {"natural": "tree"}, {"power": "pole"}, {"highway": "crossing"}, shop, cafe]
    return rng.choices(choices, [30, 15, 15, 20, 8, 12])[0]


def town(rng: random.Random) -> Neighbourhood:
    """Its first two ways have no tags, and are the rings of a multipolygon in some of the places where it is put."""
    it = Neighbourhood()
    street = f"{name(rng)} Street"

    def anywhere() -> Point:
        return rng.randrange(WIDTH), rng.randrange(WIDTH)

    centre = anywhere()
    it.add_way({}, ring(rng, centre, 9000, rng.randint(6, 30)), True)
    it.add_way({}, ring(rng, centre, 2000, rng.randint(4, 10)), True)
    while len(it.ways) < WAYS:
        kind = rng.choices(["building", "road", "stream", "land"], [64, 26, 4, 6])[0]
        if kind == "building":
            tags = {"building": rng.choice(["yes", "yes", "yes", "house"])}
            tags |= address(rng, street) if rng.random() < 0.15 else {}
            tags |= {"source": "survey"} if rng.random() < 0.3 else {}
            it.add_way(tags, ring(rng, anywhere(), rng.uniform(500, 1500), rng.choice([4, 4, 4, 4, 6, 8])), True)
        elif kind == "road":
            tags = {"highway": rng.choices(["residential", "service", "track", "primary"], [8, 7, 4, 1])[0]}
            tags |= {"name": street, "surface": "asphalt", "maxspeed": "50"} if rng.random() < 0.3 else {}
            it.add_way(tags, walk(rng, anywhere(), 2 + round(rng.expovariate(1 / 8))), False)
        elif kind == "stream":
            it.add_way({"waterway": "stream"}, walk(rng, anywhere(), 2 + round(rng.expovariate(1 / 25))), False)
        else:
            tags = rng.choice([{"landuse": "farmland"}, {"natural": "wood"}, {"natural": "water"}])
            it.add_way(tags, ring(rng, anywhere(), rng.uniform(2000, 20_000), rng.randint(5, 40)), True)
    for _ in range(8):
        it.node_tags[len(it.points)] = node_tags(rng, street)
        it.points.append(anywhere())
    return it


def river(rng: random.Random) -> Neighbourhood:
    it = Neighbourhood()
    it.add_way({"waterway": "river", "name": name(rng)}, walk(rng, (0, 0), LONGEST_WAY), False)
    return it


def huge_area(rng: random.Random, nodes: int, islands: int) -> Neighbourhood:
    """An outline in ways of the greatest length, after one way for each island. Half of the nodes are the islands'."""
    it = Neighbourhood()
    radius = 20_000_000
    side = math.ceil(math.sqrt(islands))
    for number in range(islands):
        x, y = (place * radius // side - radius // 2 for place in divmod(number, side))
        it.add_way({}, ring(rng, (x, y), radius / side / 3, nodes // 2 // islands), True)
    first = len(it.points)
    it.points += ring(rng, (0, 0), radius, nodes - first)
    outline = [*range(first, nodes), first]
    for start in range(0, len(outline) - 1, LONGEST_WAY - 1):
        it.ways.append(Way({}, outline[start:start + LONGEST_WAY]))
    return it
