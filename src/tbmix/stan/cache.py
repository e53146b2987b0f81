"""Keep costly arrays in the folder TBMIX_CACHE, under a hash of all that decides them."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from tbmix import files

Arrays = dict[str, np.ndarray]


def folder() -> Path | None:
    """The cache's folder, or None when nothing is to be kept."""
    return Path(name) if (name := os.environ.get("TBMIX_CACHE")) else None


def digest(key: Any) -> str:
    """A hash of anything made of JSON's types and arrays."""
    text = json.dumps(key, sort_keys=True, default=lambda array: array.tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _stored(path: Path) -> Arrays | None:
    # The archive has checksums. Whichever way it is missing or damaged, the answer is to compute.
    with suppress(Exception), path.open("rb") as file, np.load(file) as archive:
        return {str(part): archive[part] for part in archive["__names__"]}
    return None


def remember(key: Any, compute: Callable[[], Arrays]) -> Arrays:
    """The stored arrays for this key, or else `compute()`, stored for next time."""
    if (place := folder()) is None:
        return compute()
    path = place / f"{digest(key)}.npz"
    if (arrays := _stored(path)) is not None:  # needs no lock, so the folder may be read-only
        return arrays
    with FileLock(path.with_suffix(".lock")):  # whoever comes second waits, and then reads
        if (arrays := _stored(path)) is None:
            arrays = compute()
            with files.staged(place) as scratch:
                np.savez(scratch / path.name, allow_pickle=False, __names__=list(arrays), **arrays)
    return arrays
