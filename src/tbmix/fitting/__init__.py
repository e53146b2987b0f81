"""A user's table in, results out.

`tables` reads a file into cells, and `inputs` checks them into settings. `run` fits each setting,
`analysis` summarises it, and `saving` and `report` write it down.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:  # on first use, so that reading a table imports no sampler
    if name in ("fit", "Results"):
        return getattr(import_module("tbmix.fitting.run"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
