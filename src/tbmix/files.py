"""Writing files so that an interruption never leaves half of one."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_UNFINISHED: set[str] = set()


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only once all are complete."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".tbmix-", dir=folder) as scratch:
        _UNFINISHED.add(scratch)
        yield Path(scratch)
        for file in sorted(Path(scratch).iterdir()):
            os.replace(file, folder / file.name)
        _UNFINISHED.discard(scratch)


def abandon() -> None:
    """Remove every scratch folder, for a process that is about to exit without unwinding."""
    for scratch in list(_UNFINISHED):
        shutil.rmtree(scratch, ignore_errors=True)
