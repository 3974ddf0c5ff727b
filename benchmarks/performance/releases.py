"""The release that today's code is measured beside, and the config that both are given."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import tomlkit

from tests.rig.servers import free_port

BASELINE = "e05e88f"
"""Its core takes one step at a time."""


def baseline_command(folder: Path) -> tuple[str, ...]:
    """The command that runs it, taken from this checkout's history."""
    (code := folder / BASELINE).mkdir()
    archive = ["git", "-C", str(Path(__file__).parents[2]), "archive", BASELINE]
    subprocess.run(["tar", "-xC", code], input=subprocess.check_output(archive), check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", code], check=True)
    return "/usr/bin/env", f"PYTHONPATH={code}", sys.executable, "-P", "-m", "edge"


def write_config(file: Path, table: dict[str, Any], port: int | None = None) -> Path:
    """With a port and a storage folder of its own, to keep clear of a service on this machine."""
    own = {
        "web": {"listen": f"127.0.0.1:{port or free_port()}"},
        "storage": {"path": str(file.with_name("state"))},
    }
    file.write_text(tomlkit.dumps(table | own))
    return file
