"""An import with Lua scripts, against an osm2pgsql that runs the same."""

from functools import partial

from harness import OSMGRES, Run, count_rows, fresh, in_turns, measure, osmgres


def run_script(program: list[str], database: str, script: str, file: str) -> Run:
    flags = ["--log-progress=false", "-O", "flex", "-S", script]
    return measure([*program, "-d", fresh(database), *flags, file])


def compare(file: str, scripts: list[str], peer: str, style: str | None, runs: int) -> None:
    """With a `style`, osmgres runs that in place of the scripts."""
    def our_run(script: str) -> Run:
        if style:
            return osmgres("import", fresh("ours"), "-S", style, file)
        return run_script([OSMGRES, "osm2pgsql"], "ours", script, file)

    for script in scripts:
        print(f"\n{script}")
        medians = in_turns(runs, {
            "osm2pgsql": partial(run_script, [peer], "theirs", script, file),
            "osmgres": partial(our_run, script),
        })
        print(f"osmgres is {medians['osm2pgsql'] / medians['osmgres']:.2f} times as fast")
        print(f"rows with geometry: {count_rows('ours')} against {count_rows('theirs')}")
