"""Predicts the time of an import on many cores, for osmgres and osm2pgsql, and checks that on one core and on two."""

import contextlib
import os
import statistics
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness import Run, fresh, measure, osm2pgsql, osmgres, psql, stop_autovacuum
from model import Step, predict

PREDICTED = [1, 2, 4, 16, 64]
MEASURED = [1, 2]
# As in src/import/load/plan.rs.
MAX_CONNECTIONS = 6
MIN_SHARING_CONNECTIONS = 4


def our_prediction(reported: list[dict[str, Any]], cores: int) -> float:
    """`reported` is of a run with one worker. No two steps then overlap, so the server's time is all work."""
    connections = min(cores, MAX_CONNECTIONS)
    steps = []
    for it in reported:
        ours, server, serial = it["cpu_seconds"], it["server_seconds"], it["serial_seconds"]
        is_shared = serial < server and connections >= MIN_SHARING_CONNECTIONS
        taken = connections if is_shared else 1
        steps.append(Step(it["after"], max(ours + server, serial), max(serial, server / taken), taken))
    return predict(steps, cores, connections)


def server_processes() -> list[int]:
    """The first is the one that starts the others."""
    first = Path(os.environ["PGHOST"], "data/postmaster.pid").read_text().split()[0]
    processes = [int(first)]
    for status in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            _state, parent, *_ = status.read_text().rpartition(")")[2].split()
            if parent == first:
                processes.append(int(status.parent.name))
    return processes


class Threads:
    """The CPU time of each thread of osm2pgsql and of the server, while it reads its input and after that."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.sample([])
        self.phases = [dict(self.seconds)]

    def sample(self, others: list[int]) -> None:
        for process in [*server_processes(), *others]:
            with contextlib.suppress(OSError):
                for thread in os.listdir(f"/proc/{process}/task"):
                    nanoseconds = Path(f"/proc/{process}/task/{thread}/schedstat").read_text().split()[0]
                    self.seconds[thread] = int(nanoseconds) / 1e9

    def watch(self, pid: int) -> None:
        self.sample([pid])
        with contextlib.suppress(OSError):
            if len(self.phases) == 1 and "Reading input files done" in Path(f"/proc/{pid}/fd/2").read_text():
                self.phases.append(dict(self.seconds))

    def steps(self) -> list[Step]:
        """A phase is no quicker than its busiest thread."""
        steps: list[Step] = []
        for start, end in zip(self.phases, [*self.phases[1:], self.seconds]):
            spent = [seconds - start.get(thread, 0) for thread, seconds in end.items()]
            steps.append(Step(list(range(len(steps))), sum(spent), max(spent)))
        return steps


def confined(cores: int, run: Callable[[int], Run]) -> float:
    """The time of a run with the server, us and all that we start on so many cores."""
    everywhere = os.sched_getaffinity(0)

    def confine(allowed: set[int]) -> None:
        for process in [0, *server_processes()]:
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(process, allowed)

    confine(set(sorted(everywhere)[:cores]))
    try:
        return run(cores).seconds
    finally:
        confine(everywhere)
        stop_autovacuum()


def run(file: str, style: str, peer: str, runs: int) -> None:
    def our_run(jobs: int) -> Run:
        return osmgres("import", fresh("cores"), "-S", style, "-j", str(jobs), file)

    times: dict[tuple[str, int], list[float]] = defaultdict(list)
    for _ in range(runs):
        summary = our_run(1).json()
        for cores in PREDICTED:
            times["osmgres, predicted", cores].append(our_prediction(summary["steps"], cores))
        for cores in MEASURED:
            times["osmgres, measured", cores].append(confined(cores, our_run))

        database = fresh("cores")
        threads = Threads()
        measure([peer, "--log-progress=false", "-d", database, file], threads.watch)
        for cores in PREDICTED:
            times["osm2pgsql, predicted", cores].append(predict(threads.steps(), cores, 1))
        for cores in MEASURED:
            times["osm2pgsql, measured", cores].append(confined(cores, lambda _: osm2pgsql(peer, fresh("cores"), file)))
    psql("postgres", "DROP DATABASE cores")

    print(f"{'cores':22}" + "".join(f"{cores:8}" for cores in PREDICTED))
    for row in dict.fromkeys(row for row, _ in times):
        print(f"{row:22}" + "".join(f"{statistics.median(it):8.1f}" for (name, _), it in times.items() if name == row))
    serial = {step["name"]: step["serial_seconds"] for step in summary["steps"]}
    print("critical path of the last round:", ", ".join(f"{it} {serial[it]:.2f}" for it in summary["critical_path"]))
    for phase, step in zip(["reading", "indexing"], threads.steps()):
        print(f"osm2pgsql's {phase}: {step.work:.1f} s of work, {step.serial_seconds:.1f} s on its busiest thread")
