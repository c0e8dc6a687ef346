"""The command lines of imposm, or of a program that takes its place."""

import json
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

STATE = b"sequenceNumber=1\ntimestamp=2000-01-01T00\\:00\\:00Z\n"


class AlwaysTheSameState(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Length", str(len(STATE)))
        self.end_headers()
        self.wfile.write(STATE)

    def log_message(self, format: str, *arguments: object) -> None:
        pass


@dataclass
class Commands:
    program: Sequence[str]
    flags: Sequence[str]

    def importing(self, file: str | Path, is_updatable: bool) -> list[str]:
        steps = ["-read", str(file), "-write", "-deployproduction", *(["-diff"] if is_updatable else [])]
        return [*self.program, "import", *self.flags, *steps]

    def updating(self, changes: Sequence[str | Path]) -> list[str]:
        # The sequence number of the import is made up, so it must not cause a file to be skipped.
        return [*self.program, "diff", *self.flags, "-force", *map(str, changes)]


@contextmanager
def imposm_commands(
    program: Sequence[str], database: str, mapping: str | Path, folder: Path, flags: Sequence[str] = ()
) -> Iterator[Commands]:
    """`import -diff` asks a replication server for its state, by default the planet's. Here one on loopback answers."""
    with HTTPServer(("127.0.0.1", 0), AlwaysTheSameState) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.05}).start()
        try:
            config = folder / "config.json"
            config.write_text(json.dumps({
                "connection": f"postgis: host={os.environ['PGHOST']} dbname={database}",
                "mapping": str(mapping),
                "cachedir": str(folder / "cache"),
                "replication_url": f"http://127.0.0.1:{server.server_port}/",
            }))
            yield Commands(program, ["-quiet", "-config", str(config), *flags])
        finally:
            server.shutdown()
