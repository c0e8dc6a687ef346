"""Updatable imports and updates, against osm2pgsql with --slim."""

import random
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path

from harness import MB, Run, folder_bytes, fresh, in_turns, osm2pgsql, osmgres, psql, settle, stop_autovacuum


def our_import(file: str, state: str, database: str = "ours") -> Run:
    return osmgres("import", fresh(database), "-S", "osm2pgsql", "--updatable", "--state-dir", state, file)


def updatable(file: str, peer: str, runs: int) -> None:
    sizes = []

    def our_run() -> Run:
        with tempfile.TemporaryDirectory() as state:
            run = our_import(file, state)
            sizes.append(folder_bytes(state))
            return run

    medians = in_turns(runs, {"osm2pgsql --slim": lambda: osm2pgsql(peer, fresh("theirs"), "--slim", file),
                              "osmgres --updatable": our_run})
    middle = " + ".join(f"pg_total_relation_size('planet_osm_{table}')" for table in ("nodes", "ways", "rels"))
    theirs = int(psql("theirs", f"SELECT {middle}")[0])
    print(f"osmgres is {medians['osm2pgsql --slim'] / medians['osmgres --updatable']:.2f} times as fast, "
          f"with {max(sizes) // MB} MB of state against {theirs // MB} MB")


def change(base: str, changes: str, peer: str, runs: int) -> None:
    def their_update() -> Run:
        osm2pgsql(peer, fresh("theirs"), "--slim", base)
        stop_autovacuum()
        settle()
        return osm2pgsql(peer, "theirs", "--slim", "--append", changes)

    def our_update() -> Run:
        with tempfile.TemporaryDirectory() as state:
            our_import(base, state)
            stop_autovacuum()
            settle()
            return osmgres("update", "ours", changes)

    medians = in_turns(runs, {"osm2pgsql --append": their_update, "osmgres update": our_update})
    print(f"osmgres is {medians['osm2pgsql --append'] / medians['osmgres update']:.2f} times as fast")


def untagged_nodes(file: str) -> Iterator[tuple[str, tuple[float, float]]]:
    with subprocess.Popen(["osmium", "cat", file, "-t", "node", "-f", "opl,add_metadata=false"],
                          stdout=subprocess.PIPE, text=True) as osmium:
        for node, tags, x, y in (line.split(" ") for line in osmium.stdout or []):
            if tags == "T":
                yield node[1:], (float(x[1:]), float(y[1:]))


def diffs(files: list[str], count: int, same: bool) -> None:
    """Applies many change files to each import in turns, a process for each. One moves 50 nodes."""
    samples = [list(islice(untagged_nodes(file), 0, None, 97)) for file in files[:1 if same else None]]
    places = {place for _, place in samples[0]}
    for file in files[len(samples):]:
        twins = {place: node for node, place in untagged_nodes(file) if place in places}
        samples.append([(twins[place], place) for _, place in samples[0]])
    times: list[list[float]] = [[] for _ in files]
    with tempfile.TemporaryDirectory() as folder:
        for number, file in enumerate(files):
            our_import(file, f"{folder}/state", f"ours_{number}")
        settle()
        for seed, (number, sample) in product(range(count), enumerate(samples)):
            rng = random.Random(seed)
            moves = [f'<node id="{node}" lon="{x + rng.uniform(0, 1e-5):.7f}" lat="{y:.7f}"/>'
                     for node, (x, y) in rng.sample(sample, 50)]
            text = f'<osmChange version="0.6"><modify>{"".join(moves)}</modify></osmChange>'
            Path(folder, "diff.osc").write_text(text)
            times[number].append(osmgres("update", f"ours_{number}", f"{folder}/diff.osc").seconds * 1000)
    for file, taken in zip(files, times):
        print(f"{Path(file).name}: median of all {count} diffs {statistics.median(taken):.0f} ms, "
              f"of the first 50 {statistics.median(taken[:50]):.0f} ms, "
              f"of the last 50 {statistics.median(taken[-50:]):.0f} ms, slowest {max(taken):.0f} ms")
