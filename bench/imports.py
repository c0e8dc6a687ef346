"""An import, against osm2pgsql and against what PostgreSQL alone needs for the same rows."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from os import cpu_count
from pathlib import Path

from harness import ROOT, Run, fresh, in_turns, osm2pgsql, osmgres, psql, tables


def carto_flags(flex_script: str | None) -> list[str]:
    if flex_script:
        return ["-O", "flex", "-S", flex_script]
    folder = subprocess.check_output([ROOT / "scripts/fetch-carto"], text=True).strip()
    stem = f"{folder}/openstreetmap-carto"
    return ["-G", "--hstore", "-S", f"{stem}.style", "--tag-transform-script", f"{stem}.lua"]


def floor(source: str, folder: str) -> Run:
    """Binary COPY FREEZE of the source's rows from files, its indexes and ANALYZE, a table per core."""
    scripts = []
    for table in tables(source):
        columns = psql(source, "SELECT string_agg(quote_ident(attname) || ' ' || format_type(atttypid, atttypmod), ',' "
                       f"ORDER BY attnum) FROM pg_attribute WHERE attrelid = '{table}'::regclass AND attnum > 0")
        indexes = psql(source, f"SELECT indexdef FROM pg_indexes WHERE tablename = '{table}'")
        file = Path(folder, f"{source}-{table}")
        if not file.exists():
            psql(source, f"COPY {table} TO '{file}' (FORMAT binary)")
        copy = f"COPY {table} FROM '{file}' (FORMAT binary, FREEZE)"
        scripts.append(["BEGIN", f"CREATE TABLE {table} ({columns[0]})", copy, *indexes, f"ANALYZE {table}", "COMMIT"])
    database, start = fresh("floor"), time.monotonic()
    with ThreadPoolExecutor(cpu_count()) as pool:
        list(pool.map(lambda script: psql(database, *script), scripts))
    return Run(time.monotonic() - start, 0, 0, 0, "")


def pages_read(database: str, table: str, centres: list[str], half_width: int) -> int:
    """The table and index pages that boxes round these points touch."""
    queries = [f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT count(osm_id) FROM {table} "
               f"WHERE way && ST_Expand('{centre}'::geometry, {half_width})" for centre in centres]
    lines = psql(database, "SET max_parallel_workers_per_gather = 0", "SET enable_seqscan = off", *queries)
    plans = json.loads("[" + "".join(lines).replace("}][", "},").strip("[]") + "]")
    return sum(plan["Plan"]["Shared Hit Blocks"] + plan["Plan"]["Shared Read Blocks"] for plan in plans)


def compare_pages(ours: str, theirs: str) -> None:
    for table in ["planet_osm_polygon", "planet_osm_line", "planet_osm_point"]:
        centres = psql(theirs, f"SELECT ST_Centroid(way) FROM {table} ORDER BY hashint8(osm_id) LIMIT 200")
        for half_width in [300, 5000]:
            mine, other = (pages_read(database, table, centres, half_width) for database in (ours, theirs))
            print(f"{table}, boxes of {2 * half_width} m: {mine} pages against {other}, {mine / other:.2f} times")


def compare(file: str, styles: list[str], floors: list[str], peer: str, carto: str | None, runs: int) -> None:
    rivals = {style: "carto" if style == "carto" else "default.style" for style in styles}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["chmod", "777", folder], check=True)
        contenders: dict[str, Callable[[], Run]] = {}
        for rival in sorted(set(rivals.values())):
            flags = carto_flags(carto) if rival == "carto" else []
            contenders[f"osm2pgsql, {rival}"] = partial(their_import, peer, f"theirs_{rival[:5]}", file, flags)
        for number, style in enumerate(styles):
            contenders[f"osmgres -S {style}"] = partial(our_import, f"ours_{number}", file, style)
            if style in floors:
                contenders[f"floor of {style}"] = partial(floor, f"ours_{number}", folder)
        medians = in_turns(runs, contenders)

    for number, (style, rival) in enumerate(rivals.items()):
        seconds = medians[f"osmgres -S {style}"]
        print(f"\nosmgres -S {style} is {medians[f'osm2pgsql, {rival}'] / seconds:.2f} times as fast as osm2pgsql")
        if style in floors:
            print(f"and takes {seconds / medians[f'floor of {style}']:.2f} times as long as the floor")
        ours, theirs = f"ours_{number}", f"theirs_{rival[:5]}"
        for name, database in [("osmgres", ours), ("osm2pgsql", theirs)]:
            counts = [f"{table} {psql(database, f'SELECT count(*) FROM {table}')[0]}" for table in tables(database)]
            print(f"rows of {name}: {', '.join(counts)}")
        if style == "osm2pgsql":
            compare_pages(ours, theirs)


def their_import(peer: str, database: str, file: str, flags: list[str]) -> Run:
    return osm2pgsql(peer, fresh(database), *flags, file)


def our_import(database: str, file: str, style: str) -> Run:
    return osmgres("import", fresh(database), "-S", style, file)
