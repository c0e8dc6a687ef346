"""An import and an update with an imposm mapping, against imposm."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from harness import OSMGRES, Run, count_rows, fresh, in_turns, measure, settle, stop_autovacuum
from lib.imposm_commands import Commands, imposm_commands

Step = Callable[[Commands], Run]


def time_import(file: str, commands: Commands) -> Run:
    return measure(commands.importing(file, is_updatable=False))


def time_change(base: str, changes: str, commands: Commands) -> Run:
    measure(commands.importing(base, is_updatable=True))
    stop_autovacuum()
    settle()
    return measure(commands.updating([changes]))


def run_afresh(step: Step, program: list[str], database: str, mapping: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        with imposm_commands(program, fresh(database), mapping, Path(folder)) as commands:
            return step(commands)


def compare(peer: str, mapping: str, file: str | None, change: list[str] | None, runs: int) -> None:
    steps: dict[str, Step] = {}
    if file:
        steps["import"] = partial(time_import, file)
    if change:
        steps["diff"] = partial(time_change, *change)
    if not steps:
        raise SystemExit("Give a file to import, or --change, or both.")
    for name, step in steps.items():
        theirs, ours = f"imposm {name}", f"osmgres imposm {name}"
        medians = in_turns(runs, {
            theirs: partial(run_afresh, step, [peer], "theirs", mapping),
            ours: partial(run_afresh, step, [OSMGRES, "imposm"], "ours", mapping),
        })
        print(f"osmgres is {medians[theirs] / medians[ours]:.2f} times as fast")
        print(f"rows with geometry: {count_rows('ours')} against {count_rows('theirs')}\n")
