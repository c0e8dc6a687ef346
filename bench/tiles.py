"""The time and size of vector tiles."""

import math
import statistics
import tempfile
from pathlib import Path

from harness import fresh, osmgres, psql, settle

TILES_PER_ZOOM = 300
BORDER_NODES = 500_000
NODES_PER_WAY = 2000
HOUSE_TILE = (14, 8647, 5893)

# The tiles that hold a building or a road: the fullest, and a fair sample of the rest.
TILES = """
WITH tile AS (
    SELECT x >> (14 - {zoom}) AS x, y >> (14 - {zoom}) AS y, sum(count) AS count FROM occupied GROUP BY 1, 2
)
(SELECT x, y FROM tile ORDER BY count DESC, x, y LIMIT 1)
UNION (SELECT x, y FROM tile ORDER BY md5(x || '/' || y) LIMIT {limit} - 1)
"""
OCCUPIED = """
CREATE TABLE occupied AS
SELECT floor((0.5 + ST_XMin(geom) / 40075016.686) * 2 ^ 14)::int AS x,
       floor((0.5 - ST_YMin(geom) / 40075016.686) * 2 ^ 14)::int AS y, count(*)
FROM ({geometries}) AS all_tables GROUP BY 1, 2
"""
GEOMETRIES = """
SELECT format('SELECT ST_Transform(%I, 3857) AS geom FROM %I', f_geometry_column, f_table_name) FROM geometry_columns
WHERE f_table_name IN ('buildings', 'roads', 'streets')
"""


def measure(tiles: list[tuple[object, ...]]) -> tuple[list[int], list[float]]:
    """The size of each tile, and their times in ms from the shortest to the longest."""
    queries = [f"SELECT length(osmgres_tiles({zoom}, {x}, {y}))" for zoom, x, y in tiles]
    # A tile server keeps its connections, so the first call, which loads PostGIS and plans the queries, is not timed.
    lines = psql("ours", queries[0], "\\timing on", *queries)[1:]
    return [int(line) for line in lines[::2]], sorted(float(line.split()[1]) for line in lines[1::2])


def run(file: str, style: str) -> None:
    osmgres("import", fresh("ours"), file, "-S", style)
    geometries = psql("ours", GEOMETRIES)
    if not geometries:
        raise SystemExit("the style needs a table named buildings, roads or streets")
    psql("ours", OCCUPIED.format(geometries=" UNION ALL ".join(geometries)))
    settle()
    print("zoom  tiles    median  95th percentile  slowest  largest")
    for zoom in range(15):
        places = psql("ours", TILES.format(zoom=zoom, limit=TILES_PER_ZOOM))
        sizes, times = measure([(zoom, *place.split("|")) for place in places])
        print(f"{zoom:4}{len(times):7}{statistics.median(times):7.0f} ms{times[len(times) * 95 // 100]:14.0f} ms"
              f"{times[-1]:6.0f} ms{max(sizes) // 1000:6} kB", flush=True)


def house_in_opl(has_country: bool) -> str:
    """A house at 10° E 45° N, and perhaps a country around it."""
    corners = [(10, 45), (10.0002, 45), (10.0002, 45.0001), (10, 45.0001)]
    nodes = [f"n{number} x{lon} y{lat}" for number, (lon, lat) in enumerate(corners, 1)]
    others = ["w1 Tbuilding=yes Nn1,n2,n3,n4,n1"]
    if has_country:
        for index in range(BORDER_NODES):
            angle = math.tau * index / BORDER_NODES
            radius = 6 + sum(math.sin((2**octave + 1) * angle) / 2**octave for octave in range(2, 17))
            nodes.append(f"n{10 + index} x{10 + radius * math.cos(angle):.7f} y{45 + radius * math.sin(angle):.7f}")
        ways = range(BORDER_NODES // NODES_PER_WAY)
        for way in ways:
            indexes = range(way * NODES_PER_WAY, (way + 1) * NODES_PER_WAY + 1)
            others.append(f"w{10 + way} N" + ",".join(f"n{10 + index % BORDER_NODES}" for index in indexes))
        members = ",".join(f"w{10 + way}@outer" for way in ways)
        others.append(f"r1 Ttype=boundary,boundary=administrative,admin_level=2,name=Large M{members}")
    return "\n".join(nodes + others) + "\n"


def inside_a_country() -> None:
    medians = []
    for has_country in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "house.opl")
            file.write_text(house_in_opl(has_country))
            osmgres("import", fresh("ours"), str(file))
        sizes, times = measure([HOUSE_TILE] * TILES_PER_ZOOM)
        medians.append(statistics.median(times))
        label = "with" if has_country else "without"
        print(f"{label:7} the country: {medians[-1]:.2f} ms, {sizes[0]} bytes", flush=True)
    print(f"{medians[1] / medians[0]:.1f} times as long")
