"""`bedwatch analyze --serve`: the page over recordings, from a history that is then deleted."""

import argparse
import asyncio
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn

from edge.cli.stopping import run_until_stopped
from edge.config import Config
from edge.config.storage import Storage
from edge.config.web import Web
from edge.config_file import parse_config, read_table
from edge.errors import InputError
from edge.monitor import Monitor
from edge.monitor.pipeline import Results
from edge.records import Record, identity
from edge.storage import History
from edge.storage.database import Database
from edge.storage.importing import Importer, storage_errors
from edge.web import DemoControls, WebServer
from edge.web.server import listening_socket

_NO_CAP = 1e15


class Viewer:
    """The `Plant` of the page. Its time stands still at the last row."""

    demo: DemoControls | None = None

    def __init__(self, title: str, web: Web, storage: Storage, database: Database) -> None:
        self.recording: str | None = title
        self.history = History(storage.path)
        self._tables, self._database = {"web": web, "storage": storage}, database

    def begin(self, config: Config, monitor: Monitor) -> None:
        self.config, self.monitor = config.model_copy(update=self._tables), monitor
        self._importer = Importer(self.config, self._database)

    def take(self, results: Results) -> None:
        self._last = results
        self._importer.add(results)

    def serve(self) -> None:
        """Until Ctrl-C or SIGTERM."""
        self._importer.finish()
        last_step = self._last.records(slice(-1, None), others=False)
        self._latest = list({identity(record): record for record in last_step}.values())
        run_until_stopped(self._serve())

    async def _serve(self) -> None:
        server = WebServer(self)
        try:
            await server.start()
            if server.trouble:
                raise InputError(server.trouble)
            sys.stdout.flush()
            print(f"\nThe page is at {server.url}. Press Ctrl-C to end.", file=sys.stderr)
            await asyncio.Event().wait()
        finally:
            await server.stop()

    def now(self) -> float:
        return float(self._last.time[-1])

    def latest(self) -> list[Record]:
        return self._latest

    def standing(self) -> list[Record]:
        return self.monitor.alarms.standing()

    def columns_given(self) -> dict[str, set[str]]:
        return {}

    def healthy(self) -> bool:
        return True

    async def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        raise InputError("This page shows a recording, in which nothing can be changed.")

    act = plan = mark = reset_baseline = restore_baseline = import_baselines = _refuse


def open_viewer(
    arguments: argparse.Namespace, config: Config, title: str, stack: ExitStack
) -> Viewer:
    """Tries the address first, since the replay may be long."""
    web = _web(Path(arguments.config), arguments.serve)
    try:
        listening_socket(web).close()
    except InputError as error:
        raise InputError(str(error).replace("web.listen", "--serve")) from None
    folder = Path(stack.enter_context(TemporaryDirectory(prefix="bedwatch-")))
    storage = Storage(path=folder, max_size=_NO_CAP)
    stack.enter_context(storage_errors(folder))
    database = stack.enter_context(closing(Database(History(folder).file, storage)))
    return Viewer(title, web, storage, database)


def _web(config_file: Path, address: str) -> Web:
    """The config's logins and certificate are needed only beyond loopback."""
    table = read_table(config_file).get("web")
    table = table if isinstance(table, dict) else {}
    own = {"enabled": True, "listen": address}
    try:
        shown = {key: table[key] for key in ("display_units", "hosts") if key in table}
        return parse_config({"web": shown | own}, config_file).web
    except InputError:
        try:
            return parse_config({"web": table | own}, config_file).web
        except InputError as error:
            raise InputError(str(error).replace("web.listen", "--serve")) from None
