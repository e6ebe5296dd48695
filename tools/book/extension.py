"""The Sphinx extension that _config.yml loads."""

import shutil
from functools import cache
from pathlib import Path

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import SphinxError
from sphinx.util import logging

from . import redirects, reference, typesetting
from .addresses import Addresses
from .chapter import as_page
from .download import WHEEL_FOLDER, Downloads
from .execution import Cache, read
from .wheel import write_wheel

GENERATED = {"<!-- api -->": reference.api, "<!-- command line -->": reference.command_line}

logger = logging.getLogger(__name__)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", link_to_repository)
    # Pages depend on the package, and a page that is not read again would hide its warnings.
    app.connect("env-get-outdated", lambda app, env, *changes: list(env.found_docs))
    app.connect("env-before-read-docs", execute_notebooks)
    app.connect("source-read", fill_in_page)
    app.connect("doctree-read", typesetting.box_callouts)
    app.connect("doctree-read", typesetting.mend_line_breaks)
    app.connect("doctree-read", typesetting.unwrap_tagged_maths)
    app.connect("autodoc-process-docstring", reference.keep_colons, priority=600)  # after napoleon
    app.connect("autodoc-process-signature", reference.show_factory_defaults)
    app.connect("build-finished", redirects.after_build)
    app.connect("build-finished", replace_sources)
    return {"parallel_read_safe": True}


@cache
def downloads(app: Sphinx) -> Downloads:
    """The first call puts the wheel into the site, in place of any earlier one."""
    folder = Path(app.outdir, WHEEL_FOLDER)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return Downloads(Addresses.from_environment(), write_wheel(folder).name)


def link_to_repository(_app: Sphinx, config: Config) -> None:
    """Jupyter Book's default is the address of its own repository."""
    try:
        repository = Addresses.from_environment().repository
    except ValueError as error:
        raise SystemExit(str(error)) from None
    config.html_theme_options["repository_url"] = repository
    if repository:
        host = "gitlab" if "gitlab" in repository else "github"
        # The theme has a button only for a host that it knows. Each chapter has a link as well.
        config.html_theme_options["repository_provider"] = host
        config.html_theme_options["use_repository_button"] = host in repository


def replace_sources(app: Sphinx, error: Exception | None) -> None:
    """The theme's own download button offers these files, which Sphinx copies with their claims."""
    if error is None and app.builder.format == "html":
        for path in Path(app.srcdir).glob("book/*.ipynb"):
            copy = Path(app.outdir, "_sources", "book", path.name)
            copy.write_bytes(downloads(app).notebook(read(path)))


def execute_notebooks(app: Sphinx, _env: object, names: list[str]) -> None:
    paths = [Path(app.env.doc2path(name)) for name in names]
    try:
        Cache().refresh(path for path in paths if path.suffix == ".ipynb")
    except RuntimeError as error:
        raise SphinxError(error) from None


def fill_in_page(app: Sphinx, name: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(name))
    if path.suffix == ".ipynb":
        links = downloads(app).links(read(path), path.name)
        try:
            page = as_page(read(Cache().folder / path.name), links)
            source[0] = nbformat.writes(page)
        except ValueError as error:
            logger.warning(str(error), location=name)
        return
    generated = GENERATED | {"<!-- wheel -->": lambda: downloads(app).instructions()}
    for marker, write in generated.items():
        if marker in source[0].splitlines():
            source[0] = source[0].replace(marker, write())
