"""The archives in this folder."""

import json
import tarfile
from pathlib import Path


def unpacked(name, folder):
    """Puts an archive's files into the folder, and returns its records as they were made."""
    with tarfile.open(Path(__file__).with_name(name)) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return list(map(json.loads, (folder / "records.jsonl").read_text().splitlines()))
