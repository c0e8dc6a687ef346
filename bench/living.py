"""Restyling an import and adding a region to it, against importing."""

import tempfile
from pathlib import Path

from harness import Run, fresh, in_turns, osmgres, settle, stop_autovacuum

ONE_MORE_COLUMN = "extends: default\ntables: {places: {columns: {wikidata: wikidata}}}\n"
# Every table of objects could have lost rows by this tag, though no object has it.
ALL_REBUILT = "extends: default\ndrop_tags: [benchmark]\ntables: {sea: {geom: {name: shape}}}\n"


def compare(file: str, region: str, memory: str, runs: int) -> None:
    """Each round imports the file, and then changes that import step by step."""
    with tempfile.TemporaryDirectory() as folder:
        def import_into(database: str, path: str) -> Run:
            flags = ["--updatable", "--state-dir", f"{folder}/{database}", "--memory", memory]
            return osmgres("import", fresh(database), *flags, path)

        def change(command: str, *arguments: str) -> Run:
            stop_autovacuum()
            settle()
            return osmgres(command, "ours", "--memory", memory, *arguments)

        def restyle(style: str) -> Run:
            Path(folder, "style.yaml").write_text(style)
            return change("restyle", "-S", f"{folder}/style.yaml")

        def restyle_all() -> Run:
            run = restyle(ALL_REBUILT)
            assert all(table["action"] == "rebuild" for table in run.json()["tables"].values()), run.stdout
            return run

        medians = in_turns(runs, {
            "import": lambda: import_into("ours", file),
            "restyle, one column": lambda: restyle(ONE_MORE_COLUMN),
            "restyle, all tables": restyle_all,
            "add the region": lambda: change("add", region),
            "import the region": lambda: import_into("alone", region),
        })
    for name, base in [("restyle, one column", "import"), ("restyle, all tables", "import"),
                       ("add the region", "import the region")]:
        print(f"{name}: {medians[name] / medians[base]:.2f} times as long as {base}")
