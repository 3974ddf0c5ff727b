"""The Bedwatch service. The names in `__all__` are public; the subpackages are internal."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge.analysis import analyze
    from edge.config_file import load_config
    from edge.errors import InputError
    from edge.monitor import Monitor
    from edge.samples import Block

__all__ = ["Block", "InputError", "Monitor", "analyze", "load_config"]

# Imported on first use, so that `bedwatch --help` does not wait for numpy and pydantic.
_HOMES = {
    "Block": "samples",
    "InputError": "errors",
    "Monitor": "monitor",
    "analyze": "analysis",
    "load_config": "config_file",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'edge' has no attribute {name!r}")
    return getattr(importlib.import_module(f"edge.{_HOMES[name]}"), name)
