"""The import paths of release 0.1, which its downloaded notebooks use."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

ROOMS = {
    "book": ("claims", "explorer", "replication"),
    "display": ("style", "text"),
    "fitting": ("analysis", "inputs", "report", "saving", "surveys", "tables"),
    "stan": ("cache", "posterior"),
}
MOVED = {f"tbmix.{name}": f"tbmix.{room}.{name}" for room in ROOMS for name in ROOMS[room]}


class Aliases(MetaPathFinder, Loader):
    """Answer an old path with the very module that is now at the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
