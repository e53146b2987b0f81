"""A user's table in, results out.

`sheets` opens a file, and `tables` finds the table in it, by the names of `headers` and the grammar
of `cells`. `quantities` and `inputs` check its rows into settings, keeping `notices` for the user.
`run` fits each setting, `analysis` summarises it, and `saving` and `report` write it down.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:  # on first use, so that reading a table imports no sampler
    if name in ("fit", "Results"):
        return getattr(import_module("tbmix.fitting.run"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
