"""Checks that the build wrote every page and that none is too heavy, and warns of failed claims."""

import sys
from pathlib import Path

from sphinx_external_toc.parsing import parse_toc_yaml

from . import BOOK, ROOT, SITE
from .claims import warning
from .execution import Cache, read
from .redirects import MOVED

MAX_BYTES = 5_000_000  # figures and widget frames are inside the page, so this counts them


def pages() -> list[str]:
    """The site's pages in the order of _toc.yml, as paths from its root."""
    return [f"{name}.html" for name in parse_toc_yaml(ROOT / "_toc.yml")]


def faults(site: Path) -> list[str]:
    found = []
    for page in ["index.html", *pages(), *(f"book/{old}.html" for old in MOVED)]:
        if not (site / page).exists():
            found.append(f"{page} was not written")
        elif (size := (site / page).stat().st_size) > MAX_BYTES:
            found.append(f"{page} has {size:,} bytes, and the limit is {MAX_BYTES:,}")
    return found


if __name__ == "__main__":
    executed = Cache().folder
    if text := warning({p.name: read(executed / p.name) for p in sorted(BOOK.glob("*.ipynb"))}):
        print(text, file=sys.stderr)
    sys.exit("\n".join(faults(SITE)) or None)
