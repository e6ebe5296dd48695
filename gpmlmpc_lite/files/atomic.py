"""Write a file so that a reader, or a crash, sees the old content or the new and never a part."""

import os
import shutil
import uuid
from pathlib import Path

PathLike = str | os.PathLike[str]
PARTIAL = ".partial"


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write `content` (text as UTF-8) beside `path`, flush it to disk, and rename it into place.

    Missing folders are made. A kill can leave a file that ends in `PARTIAL`; nothing reads it.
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
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
