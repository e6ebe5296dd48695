"""Write a file so that a reader, or a crash, sees the old content or the new and never a part."""

import os
import shutil
import time
import uuid
import warnings
from pathlib import Path

PathLike = str | os.PathLike[str]
PARTIAL = ".partial"
_IN_USE = (5, 32)  # Windows' errors when a program, such as Excel, holds the file
_TRIES, _PAUSE = 240, 0.25  # a minute in all
_SILENT_TRIES = 4  # a virus scanner lets go by itself


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write `content` (text as UTF-8) beside `path`, flush it to disk, and rename it into place.

    Missing folders are made. A kill can leave a file that ends in `PARTIAL`; nothing reads it.
    On Windows, a file that another program has open is waited for, with a warning. After a minute
    the content is kept beside it, and a PermissionError says where.
    """
    target = Path(os.path.realpath(path))  # write through a link; do not replace it
    if target.is_dir():
        raise ValueError(f"path must name a file; found the folder {os.fspath(path)!r}")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
    try:
        with open(draft, "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _replace(draft: Path, target: Path) -> None:
    for attempt in range(_TRIES):
        try:
            return os.replace(draft, target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        if attempt == _SILENT_TRIES:
            warnings.warn(f"{target} is open in another program: close it to go on", stacklevel=1)
        time.sleep(_PAUSE)
    kept = draft.rename(target.with_stem(f"{target.stem}-{uuid.uuid4().hex[:6]}"))
    raise PermissionError(f"{target} is open in another program, so its new content is in {kept}")
