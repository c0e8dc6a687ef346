"""Benchmarks osmgres. Run it with bench/run, which starts a throwaway server."""

import argparse
import os

import areas
import cores
import imports
import living
import mappings
import planet
import scale
import scripts
import sea
import tiles
import updates


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run [--stock]", description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="BENCHMARK")

    def command(name: str, summary: str, *positionals: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary)
        added.add_argument("--runs", type=int, default=3)
        for positional in positionals:
            added.add_argument(positional)
        return added

    def against_osm2pgsql(name: str, summary: str, *positionals: str) -> argparse.ArgumentParser:
        added = command(name, summary, *positionals)
        added.add_argument("--peer", default="osm2pgsql", help="the path of another osm2pgsql than the system's")
        return added

    it = against_osm2pgsql("import", "time, memory and rows against osm2pgsql", "file")
    it.add_argument("-S", "--style", action="append", help="may be repeated")
    it.add_argument("--floor", action="append", metavar="STYLE", help="also time PostgreSQL alone on its rows")
    it.add_argument("--carto", metavar="SCRIPT", help="openstreetmap-carto's flex script, in place of its older style")
    it.set_defaults(run=lambda a: imports.compare(a.file, a.style or ["default"], a.floor or [], a.peer, a.carto,
                                                  a.runs))

    it = against_osm2pgsql("cores", "predict the time on many cores, and check that on one and two", "file")
    it.add_argument("-S", "--style", default="osm2pgsql")
    it.set_defaults(run=lambda a: cores.run(a.file, a.style, a.peer, a.runs))

    it = against_osm2pgsql("scripts", "time and memory with Lua scripts, against osm2pgsql", "file")
    it.add_argument("scripts", nargs="+")
    it.add_argument("-S", "--style", help="a style that osmgres also runs, in their place")
    it.set_defaults(run=lambda a: scripts.compare(a.file, a.scripts, a.peer, a.style, a.runs))

    it = command("imposm", "time and memory with an imposm mapping, against imposm", "peer", "mapping")
    it.add_argument("file", nargs="?", help="the file to import")
    it.add_argument("--change", nargs=2, metavar=("BASE", "CHANGES"), help="time one change file on this base")
    it.set_defaults(run=lambda a: mappings.compare(a.peer, a.mapping, a.file, a.change, a.runs))

    it = command("scale", "time per object, memory and work files, for files of several sizes")
    it.add_argument("files", nargs="+")
    it.add_argument("--memory", default="512MB")
    it.add_argument("--limit", type=int, metavar="MB", help="also run within this much memory, page cache included")
    it.add_argument("-S", "--style", default="osm2pgsql")
    it.add_argument("-j", "--jobs", default=str(os.cpu_count()))
    it.set_defaults(run=lambda a: scale.run(a.files, ["-S", a.style, "--memory", a.memory, "-j", a.jobs], a.limit,
                                            a.runs))

    it = commands.add_parser("planet", help="write a made-up file that is shaped as the planet is")
    it.add_argument("file")
    it.add_argument("--nodes", type=int, default=20_000_000)
    it.add_argument("--huge", type=int, default=1_000_000, metavar="NODES", help="of each of its three largest areas")
    it.set_defaults(run=lambda a: planet.write(a.file, a.nodes, a.huge))

    it = command("areas", "the assembler on huge multipolygons")
    it.add_argument("files", nargs="*")
    it.set_defaults(run=lambda a: areas.run(a.files, a.runs))

    it = against_osm2pgsql("updatable", "an updatable import against osm2pgsql --slim", "file")
    it.set_defaults(run=lambda a: updates.updatable(a.file, a.peer, a.runs))

    it = against_osm2pgsql("change", "one change file against osm2pgsql --append", "base", "changes")
    it.set_defaults(run=lambda a: updates.change(a.base, a.changes, a.peer, a.runs))

    it = command("diffs", "many small change files in a row")
    it.add_argument("files", nargs="+")
    it.add_argument("--count", type=int, default=1000)
    it.add_argument("--same", action="store_true", help="move the same nodes in each file; all must contain the first")
    it.set_defaults(run=lambda a: updates.diffs(a.files, a.count, a.same))

    it = command("living", "restyle and add, against an import", "file", "region")
    it.add_argument("--memory", default="512MB")
    it.set_defaults(run=lambda a: living.compare(a.file, a.region, a.memory, a.runs))

    it = command("sea", "made-up coasts of several sizes, and edits of them")
    it.add_argument("nodes", nargs="*", type=int, default=[1_000_000, 10_000_000])
    it.add_argument("--memory", default="256MB")
    it.set_defaults(run=lambda a: sea.run(a.nodes, a.memory, a.runs))

    it = command("tiles", "the time and size of vector tiles", "file")
    it.add_argument("-S", "--style", default="default")
    it.set_defaults(run=lambda a: tiles.run(a.file, a.style))

    it = command("border", "a tile inside a country with a long border, against one without it")
    it.set_defaults(run=lambda _: tiles.inside_a_country())

    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
