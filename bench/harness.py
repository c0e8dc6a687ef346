"""Runs commands against the benchmark's server, and measures them."""

import contextlib
import json
import os
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
OSMGRES = str(Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "osmgres")
MB = 1_000_000


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    peak_resident: int
    peak_anonymous: int
    stdout: str

    def json(self) -> Any:
        return json.loads(self.stdout)


def anonymous_bytes(pid: int) -> int:
    try:
        status = Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return 0
    return next((int(line.split()[1]) * 1024 for line in status.splitlines() if line.startswith("RssAnon")), 0)


def measure(command: Sequence[str], watch: Callable[[int], None] = lambda _: None) -> Run:
    """The wall time of a whole process, its peak memory, and its CPU time, which leaves out the server's.

    `watch` is called with the id of the process, every so often while it runs.
    """
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        start = time.monotonic()
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
        samples, ended = [0], threading.Event()

        def sample() -> None:
            while not ended.wait(0.05):
                samples.append(anonymous_bytes(process.pid))
                watch(process.pid)

        sampler = threading.Thread(target=sample)
        sampler.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - start
        ended.set()
        sampler.join()
        stdout.seek(0)
        stderr.seek(0)
        if status != 0:
            raise SystemExit(f"{' '.join(command)} failed:\n{stderr.read()[-2000:]}")
        return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024, max(samples), stdout.read())


def folder_bytes(folder: str) -> int:
    """The disk that its files take. They may come and go meanwhile."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                total += Path(parent, name).stat().st_blocks * 512
    return total


def psql(database: str, *statements: str) -> list[str]:
    command = ["psql", "--no-psqlrc", "-qAt", "-v", "ON_ERROR_STOP=1", "-d", database]
    command += [word for statement in statements for word in ("-c", statement)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()


def settle() -> None:
    """Keeps one run from paying for what the last has left unwritten."""
    psql("postgres", "CHECKPOINT")
    os.sync()


def stop_autovacuum() -> None:
    """Keeps the server from vacuuming the tables of one run during the next. Taking a table's lock ends a vacuum."""
    for database in psql("postgres", "SELECT datname FROM pg_database WHERE datname !~ 'template|^postgres$'"):
        names = psql(database, "SELECT relid::regclass FROM pg_stat_user_tables")
        off = "autovacuum_enabled = false, toast.autovacuum_enabled = false"
        psql(database, *(f"ALTER TABLE {name} SET ({off})" for name in names))


def fresh(database: str) -> str:
    psql("postgres", "SET client_min_messages = warning", f"DROP DATABASE IF EXISTS {database}",
         f"CREATE DATABASE {database} TEMPLATE postgis_template")
    settle()
    return database


def tables(database: str) -> list[str]:
    """The tables with geometry, largest first."""
    return psql(database, "SELECT DISTINCT ON (size, name) name FROM (SELECT f_table_name AS name, "
                "pg_relation_size(quote_ident(f_table_name)) AS size FROM geometry_columns) t ORDER BY size DESC, name")


def count_rows(database: str) -> int:
    own = [table for table in tables(database) if not table.startswith("osmgres_")]
    return sum(int(psql(database, f'SELECT count(*) FROM "{table}"')[0]) for table in own)


def in_turns(runs: int, contenders: dict[str, Callable[[], Run]]) -> dict[str, float]:
    """Runs each contender once per round, prints a table, and returns the median times."""
    results: dict[str, list[Run]] = {name: [] for name in contenders}
    for _ in range(runs):
        for name, contender in contenders.items():
            results[name].append(contender())
            stop_autovacuum()
    medians = {name: statistics.median(run.seconds for run in done) for name, done in results.items()}
    print(f"{'':28}{'median':>10}{'own CPU':>10}{'peak RSS':>12}{'anonymous':>12}  runs")
    for name, done in results.items():
        resident, anonymous = max(run.peak_resident for run in done), max(run.peak_anonymous for run in done)
        times = " ".join(f"{run.seconds:.2f}" for run in done)
        cpu = statistics.median(run.cpu_seconds for run in done)
        memory = f"{resident // MB:9} MB{anonymous // MB:9} MB"
        print(f"{name:28}{medians[name]:8.2f} s{cpu:8.2f} s{memory}  {times}", flush=True)
    return medians


def osm2pgsql(peer: str, database: str, *arguments: str) -> Run:
    return measure([peer, "--log-progress=false", "-d", database, *arguments])


def osmgres(command: str, database: str, *arguments: str) -> Run:
    return measure([OSMGRES, command, "--json", "-d", database, *arguments])
