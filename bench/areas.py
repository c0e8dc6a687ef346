"""The time to assemble one large multipolygon, as it grows."""

import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import fresh, osmgres

Ring = list[tuple[int, int]]
STYLE = "tables: {areas: {geometry: polygon, from: [relations]}}"


def square(x: int, y: int, size: int) -> Ring:
    return [(x, y), (x + size, y), (x + size, y + size), (x, y + size)]


def holes(count: int) -> Iterator[Ring]:
    """In one column, so that the sweep line meets all at once."""
    yield square(0, 0, 3 * count + 1)
    yield from (square(1, 3 * index + 1, 2) for index in range(count))


def nested(count: int) -> Iterator[Ring]:
    return (square(-index, -index, 2 * index) for index in range(1, count + 1))


def touching(count: int) -> Iterator[Ring]:
    """Two rings that touch at every other point."""
    for side in (1, -1):
        yield [(x, side * (x % 2)) for x in range(2 * count + 1)] + [(2 * count, side * 3), (0, side * 3)]


def write(rings: Iterator[Ring], path: str) -> None:
    nodes: dict[tuple[int, int], int] = {}
    ways = [",".join(f"n{nodes.setdefault(point, len(nodes) + 1)}" for point in ring + ring[:1]) for ring in rings]
    lines = [f"n{node} x{x / 1e5:.5f} y{y / 1e5:.5f}" for (x, y), node in nodes.items()]
    lines += [f"w{way} N{refs}" for way, refs in enumerate(ways, 1)]
    lines.append("r1 Ttype=multipolygon,landuse=forest M" + ",".join(f"w{way + 1}@outer" for way in range(len(ways))))
    subprocess.run(["osmium", "cat", "-F", "opl", "-O", "-o", path], input="\n".join(lines), text=True, check=True)


def assembly_seconds(file: str, style: str, runs: int) -> float:
    summaries = [osmgres("import", fresh("ours"), "-S", style, file).json() for _ in range(runs)]
    if summaries[0]["tables"]["areas"] == 0:
        raise SystemExit(f"{file} gave no area")
    return float(statistics.median(summary["stage_seconds"]["relations"] for summary in summaries))


def run(files: list[str], runs: int) -> None:
    shapes: list[Callable[[int], Iterator[Ring]]] = [holes, nested, touching]
    with tempfile.TemporaryDirectory() as folder:
        style, made = f"{folder}/style.yaml", f"{folder}/area.osm.pbf"
        Path(style).write_text(STYLE)
        for file in files:
            print(f"{Path(file).name}: {assembly_seconds(file, style, runs):.3f} s")
        for shape in shapes:
            times = []
            for count in (10_000, 100_000):
                write(shape(count), made)
                times.append(assembly_seconds(made, style, runs))
            print(f"{shape.__name__}: {times[0]:.3f} s for 10,000, {times[1]:.3f} s for 100,000, "
                  f"{times[1] / times[0]:.1f} times", flush=True)
