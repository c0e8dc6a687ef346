"""An import with Lua scripts, against an osm2pgsql that runs the same."""

from collections.abc import Callable
from functools import partial

from harness import OSMGRES, Run, count_rows, fresh, in_turns, measure
from imports import our_import


def run_script(program: list[str], database: str, script: str, file: str) -> Run:
    flags = ["--log-progress=false", "-O", "flex", "-S", script]
    return measure([*program, "-d", fresh(database), *flags, file])


def compare(file: str, scripts: list[str], peer: str, style: str | None, runs: int) -> None:
    """With a `style`, osmgres also runs that in place of each script."""
    for script in scripts:
        print(f"\n{script}")
        contenders: dict[str, Callable[[], Run]] = {
            "osm2pgsql": partial(run_script, [peer], "theirs", script, file),
            "osmgres": partial(run_script, [OSMGRES, "osm2pgsql"], "ours", script, file),
        }
        if style:
            contenders[f"osmgres -S {style}"] = partial(our_import, "styled", file, style)
        medians = in_turns(runs, contenders)
        for name in list(contenders)[1:]:
            print(f"{name} is {medians['osm2pgsql'] / medians[name]:.2f} times as fast")
        print(f"rows with geometry: {count_rows('ours')} against {count_rows('theirs')}")
