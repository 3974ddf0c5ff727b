"""The browsers that are logged in. A file keeps them over a restart."""

import asyncio
import hashlib
import hmac
import json
import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from edge.config.web import User

_log = logging.getLogger(__name__)

_MOST_FOR_A_USER = 100  # Beyond that, the one that has been unused for longest is ended.


class Logins:
    """Only a browser holds its token, so the file gives away neither a login nor a password."""

    def __init__(self, users: Mapping[str, User], folder: Path) -> None:
        self._users, self._file = users, folder / "logins.json"
        self._known: dict[str, tuple[str, str]] = {}
        """By the hash of each token, the user's name and `_seal`. The last was used last."""
        self._writing = asyncio.Lock()

    async def load(self) -> None:
        """If the file cannot be read, everyone logs in again."""
        with suppress(OSError, ValueError, TypeError, AttributeError):
            stored = json.loads(await asyncio.to_thread(self._file.read_bytes))
            self._known = {key: (x, seal) for key, (x, seal) in stored.items() if x in self._users}
            if len(self._known) < len(stored):
                await self._save()

    async def user_of(self, token: str) -> str | None:
        """Whose login that is. It ends here if the password or the role has changed."""
        if (key := _hash(token)) not in self._known:
            return None
        name, seal = self._known.pop(key)
        if seal != self._seal(token, name):
            await self._save()
            return None
        self._known[key] = name, seal
        return name

    async def begin(self, token: str, name: str) -> None:
        """Makes a new token a login of that user."""
        own = [key for key, (user, _) in self._known.items() if user == name]
        for key in own[: 1 - _MOST_FOR_A_USER]:
            del self._known[key]
        self._known[_hash(token)] = name, self._seal(token, name)
        await self._save()

    async def end(self, token: str) -> None:
        """The token is of no use from now on."""
        if self._known.pop(_hash(token), None):
            await self._save()

    def _seal(self, token: str, name: str) -> str:
        user = self._users[name]
        terms = f"{name}:{user.role}:{user.password.get_secret_value()}"
        return hmac.new(token.encode(), terms.encode(), "sha256").hexdigest()

    async def _save(self) -> None:
        async with self._writing:
            await asyncio.to_thread(self._write, json.dumps(self._known))

    def _write(self, text: str) -> None:
        new = self._file.with_suffix(".new")
        try:
            with open(new, "w", opener=partial(os.open, mode=0o600)) as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            new.replace(self._file)
        except OSError as error:
            _log.warning("The page's logins will end at the next restart: %s", error)
            with suppress(OSError):  # The old file would bring back a login that has ended.
                self._file.unlink()


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
