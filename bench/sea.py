"""The sea of a made-up coast: how an import grows with it, and how long an edit takes."""

import math
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import Run, fresh, in_turns, osmgres, settle

NODES_PER_WAY = 1000
EDITS = 11


def place(node: int, count: int, outwards: float = 0) -> str:
    """One island, wavy at every scale. Its nodes are about 20 m apart if there are ten million."""
    angle = node / count * math.tau
    waves = sum(math.sin(angle * 7 ** scale) / 6 ** scale for scale in range(1, 8) if 7 ** scale < count / 8)
    radius = 20 * (1 + waves) + outwards
    return f"x{radius * math.cos(angle):.7f} y{radius * math.sin(angle):.7f}"


def lines(count: int) -> Iterator[str]:
    yield from (f"n{node + 1} v1 {place(node, count)}\n" for node in range(count))
    for way, start in enumerate(range(0, count, NODES_PER_WAY), 1):
        nodes = ",".join(f"n{node % count + 1}" for node in range(start, min(start + NODES_PER_WAY, count) + 1))
        yield f"w{way} v1 Tnatural=coastline N{nodes}\n"


def write(path: str, count: int) -> None:
    command = ["osmium", "cat", "-F", "opl", "-o", path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as osmium:
        assert osmium.stdin
        osmium.stdin.writelines(lines(count))


def run(counts: list[int], memory: str, runs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        def import_coast(count: int) -> Run:
            flags = ["--updatable", "--state-dir", f"{folder}/{count}", "--memory", memory]
            return osmgres("import", fresh(f"coast_{count}"), *flags, f"{folder}/{count}.osm.pbf")

        for count in counts:
            write(f"{folder}/{count}.osm.pbf", count)
        in_turns(runs, {f"{count:,} nodes": partial(import_coast, count) for count in counts})
        settle()
        for count in counts:
            times = []
            for node in range(123, count, count // EDITS + 1):
                Path(folder, "edit.opl").write_text(f"n{node + 1} v2 {place(node, count, 2e-4)}\n")
                update = osmgres("update", f"coast_{count}", f"{folder}/edit.opl")
                assert update.json()["tables"]["sea"]["inserted"], update.stdout
                times.append(update.seconds)
            print(f"moving one of {count:,} nodes: median {statistics.median(times):.2f} s, slowest {max(times):.2f} s")
