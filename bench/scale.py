"""How time, memory and work files grow with the input, and what a node file on disk costs."""

import os
import statistics
import tempfile
from functools import partial
from pathlib import Path

from harness import MB, OSMGRES, Run, folder_bytes, fresh, in_turns, measure


class Case:
    """One way of importing one file."""

    def __init__(self, file: str, flags: list[str], wrapper: list[str]) -> None:
        self.file = file
        self.command = [*wrapper, OSMGRES, "import", "--json", *flags, file]
        self.done: list[Run] = []
        self.peak_work_bytes = 0

    def note_work_files(self, folder: str, _pid: int) -> None:
        self.peak_work_bytes = max(self.peak_work_bytes, folder_bytes(folder))

    def run(self) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            command = [*self.command, "-d", fresh("ours"), "--work-dir", folder]
            self.done.append(measure(command, partial(self.note_work_files, folder)))
        return self.done[-1]

    def describe(self, seconds: float) -> str:
        summaries = [run.json() for run in self.done]
        nodes, node_file = summaries[0]["nodes"], summaries[0]["node_file_bytes"]
        objects = nodes + summaries[0]["ways"] + summaries[0]["relations"]
        stages = [f"{stage} {statistics.median(summary['stage_seconds'][stage] for summary in summaries):.1f}"
                  for stage in summaries[0]["stage_seconds"]]
        return (f"{seconds / objects * 1e9:.0f} ns per object, node file of {node_file // MB} MB, "
                f"{node_file / nodes:.2f} bytes per node, work files of {self.peak_work_bytes // MB} MB, "
                f"{self.peak_work_bytes / Path(self.file).stat().st_size:.2f} times the input\n"
                f"  seconds: {', '.join(stages)}")


def limited_group(megabytes: int) -> Path:
    """A control group whose memory, page cache included, is limited. This needs root."""
    root, name = Path("/sys/fs/cgroup"), f"osmgres-bench-{os.getpid()}"
    own = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    if "memory" in own:
        # Within our own group, so that its limits still hold. Version 2 allows no such child of a group in use.
        group, limit = root / f"memory{own['memory']}" / name, "memory.limit_in_bytes"
    else:
        group, limit = root / name, "memory.max"
    group.mkdir()
    (group / limit).write_text(str(megabytes * MB))
    return group


def run(files: list[str], flags: list[str], limit: int | None, runs: int) -> None:
    group = limited_group(limit) if limit else None
    wrappers: dict[str, list[str]] = {"": []}
    if group:
        wrappers[f" in {limit} MB"] = ["sh", "-c", 'echo $$ >"$0" && exec "$@"', str(group / "cgroup.procs")]
    cases = {Path(file).name + label: Case(file, flags, wrapper)
             for file in files for label, wrapper in wrappers.items()}
    try:
        medians = in_turns(runs, {name: case.run for name, case in cases.items()})
    finally:
        if group:
            group.rmdir()
    for name, seconds in medians.items():
        print(f"{name}: {cases[name].describe(seconds)}")
