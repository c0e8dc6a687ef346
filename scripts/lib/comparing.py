"""What the scripts that compare osmgres with another importer share."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

EXAMPLES = 3
DEBUG_BUILD = Path(__file__).absolute().parents[2] / "target/debug/osmgres"

# What each program keeps for itself.
OWN_TABLES = re.compile(r"osmgres_.*|osm2pgsql_properties|planet_osm_(nodes|ways|rels|users)")

TABLES_SQL = """
SELECT json_build_object(
    'sql_name', format('%I.%I', nspname, relname),
    'name', relname,
    'columns', (
        SELECT json_agg(json_build_object(
            'name', attname,
            'sql_name', quote_ident(attname),
            'type', format_type(atttypid, atttypmod),
            'is_not_null', attnotnull,
            'is_filled_by_server', attidentity <> '' OR (atthasdef AND attgenerated = '')) ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = class.oid AND attnum > 0 AND NOT attisdropped),
    'indexes', ARRAY(
        SELECT pg_get_indexdef(indexrelid) || CASE WHEN indisprimary THEN ', the primary key' ELSE '' END
        FROM pg_index WHERE indrelid = class.oid))
FROM pg_class class JOIN pg_namespace namespace ON namespace.oid = relnamespace
WHERE relkind = 'r' AND nspname NOT IN ('pg_catalog', 'information_schema') AND relname <> 'spatial_ref_sys'
"""

Row = dict[str, Any]


@dataclass(frozen=True)
class Column:
    name: str
    sql_name: str
    type: str
    is_not_null: bool
    is_filled_by_server: bool

    def __str__(self) -> str:
        return f"{self.name} {self.type}{' NOT NULL' if self.is_not_null else ''}"

    @property
    def is_geometry(self) -> bool:
        return self.type.startswith("geometry")

    @property
    def is_exact(self) -> bool:
        return not self.is_geometry and not self.type.startswith(("real", "double", "numeric", "json"))


@dataclass
class Table:
    columns: list[Column]
    indexes: set[str]


def absolute_path(text: str) -> Path:
    return Path(text).absolute()


def program_path(text: str) -> Path:
    return absolute_path(shutil.which(text) or text)


def run(command: list[str], folder: Path | None = None, environment: dict[str, str] | None = None) -> str:
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace")
    if result.returncode != 0:
        sys.exit(f"{shlex.join(command)} failed:\n{result.stderr[-3000:]}")
    return result.stdout


def psql(database: str, sql: str) -> list[str]:
    output = run(["psql", "--no-psqlrc", "--quiet", "--tuples-only", "--no-align", "-d", database, "-c", sql])
    return output.split("\n")[:-1]


def in_order(path: Path, folder: Path, is_change: bool) -> Path:
    """The file or a copy of it, sorted and with one version of each object, as the peers need it."""
    facts = run(["osmium", "fileinfo", "--extended", str(path)])
    if "Objects ordered (by type and id): yes" in facts and "Multiple versions of same object: no" in facts:
        return path
    copy = folder / ("sorted.osc" if is_change else "sorted.osm.pbf")
    tool = ["merge-changes", "--simplify"] if is_change else ["sort"]
    run(["osmium", *tool, "--overwrite", "--output", str(copy), str(path)])
    return copy


def read_tables(database: str, ignored: list[str]) -> dict[str, Table]:
    found = (json.loads(line) for line in psql(database, f"SELECT object::jsonb FROM ({TABLES_SQL}) tables(object)"))
    return {
        table["sql_name"]: Table([Column(**column) for column in table["columns"]], set(table["indexes"]))
        for table in found
        if not OWN_TABLES.fullmatch(table["name"]) and table["name"] not in ignored
    }


def differences_in_definition(theirs: Table, ours: Table) -> Iterator[str]:
    their_columns = [str(column) for column in theirs.columns]
    our_columns = [str(column) for column in ours.columns]
    yield from (f"only the peer has the column {column}" for column in their_columns if column not in our_columns)
    yield from (f"only we have the column {column}" for column in our_columns if column not in their_columns)
    if their_columns != our_columns and sorted(their_columns) == sorted(our_columns):
        yield "the columns are in another order"
    yield from (f"only the peer has {index}" for index in sorted(theirs.indexes - ours.indexes))
    yield from (f"only we have {index}" for index in sorted(ours.indexes - theirs.indexes))


def compare_definitions(theirs: dict[str, Table], ours: dict[str, Table]) -> bool:
    """Prints how the tables, columns and indexes differ, and returns whether they are the same."""
    differences = [f"{name}: only the peer has this table" for name in sorted(theirs.keys() - ours.keys())]
    differences += [f"{name}: only we have this table" for name in sorted(ours.keys() - theirs.keys())]
    for name in sorted(theirs.keys() & ours.keys()):
        differences += [f"{name}: {difference}" for difference in differences_in_definition(theirs[name], ours[name])]
    for difference in differences:
        print(difference)
    return not differences


def comparable_columns(theirs: dict[str, Table], ours: dict[str, Table]) -> Iterator[tuple[str, list[Column]]]:
    """Each table that both have, with the columns that both have and that the server does not fill."""
    for name in sorted(theirs.keys() & ours.keys()):
        our_names = {column.name for column in ours[name].columns}
        shared = [column for column in theirs[name].columns if column.name in our_names]
        yield name, [column for column in shared if not column.is_filled_by_server]


def group(rows: list[Row], columns: list[Column]) -> defaultdict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[" ".join(str(row[column.name]) for column in columns)].append(row)
    return groups


def contrast(one: Any, other: Any) -> str:
    """Shows two values around the place where they begin to differ."""
    texts = [json.dumps(value, ensure_ascii=False) for value in (one, other)]
    start = max(0, len(os.path.commonprefix(texts)) - 25)
    theirs, ours = (("..." if start else "") + text[start:start + 70] for text in texts)
    return f"the peer has {theirs}, we have {ours}"


def id_columns(columns: list[Column]) -> list[Column]:
    """The columns up to the first bigint are taken to name an object."""
    id_position = next((position for position, column in enumerate(columns) if column.type == "bigint"), 0)
    return columns[:id_position + 1]


def examples_by_kind(
    columns: list[Column], theirs: list[Row], ours: list[Row], differing: Callable[[Row, Row], list[str]]
) -> defaultdict[str, list[str]]:
    """Pairs the rows of each object. `differing` names the columns in which two rows differ."""
    ids = id_columns(columns)
    their_groups, our_groups = group(theirs, ids), group(ours, ids)
    kinds = defaultdict(list)
    for key in sorted(their_groups.keys() | our_groups.keys()):
        our_rows = our_groups[key]
        for row in their_groups[key]:
            if not our_rows:
                kinds["only the peer has the row"].append(key)
                continue
            nearest = min(our_rows, key=lambda our: len(differing(row, our)))
            our_rows.remove(nearest)
            names = differing(row, nearest)
            kinds["other " + ", ".join(names)].append(f"{key}: {contrast(row[names[0]], nearest[names[0]])}")
        for _ in our_rows:
            kinds["only we have the row"].append(key)
    return kinds


def print_share(subject: str, differing: int, rows: int, most: float = 1.0) -> bool:
    """Returns whether the share of the rows that differ is at most `most`."""
    share = differing / max(rows, 1)
    print(f"{subject}: {differing} of {rows} rows differ ({share:.3%}){', too many' if share > most else ''}")
    return share <= most


def print_examples(kinds: dict[str, list[str]]) -> None:
    for kind, examples in kinds.items():
        print(f"    {len(examples)} times, {kind}:")
        for example in examples[:EXAMPLES]:
            print(f"        {example}")


def exit_with_verdict(is_same: bool) -> NoReturn:
    print("They agree." if is_same else "They differ.")
    sys.exit(0 if is_same else 1)
