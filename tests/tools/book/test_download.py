import importlib.util
import subprocess
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.book.addresses import Addresses
from tools.book.download import Downloads

CLAIM = new_code_cell("assert 0", metadata={"tags": ["claim"]})
CHAPTER = new_notebook(cells=[new_markdown_cell("# Title"), CLAIM, new_code_cell("1")])
ACTIONS = {"GITHUB_SERVER_URL": "https://github.com", "GITHUB_REPOSITORY": "a/b", "GITHUB_SHA": "c"}


def downloads(**environment):
    return Downloads(Addresses.from_environment(environment), "p.whl")


def cells(**environment):
    return nbformat.reads(downloads(**environment).notebook(CHAPTER).decode(), 4).cells


def test_a_download_opens_with_the_install_cell_and_has_no_claim():
    install, *rest = cells(GPMLMPC_SITE_URL="https://example.org/my book/")
    assert 'WHEEL = "https://example.org/my%20book/wheel/p.whl"' in install.source
    assert [cell.source for cell in rest] == ["# Title", "1"]


def test_the_install_cell_calls_pip_only_for_a_missing_package_and_explains_a_failure(monkeypatch):
    commands = []

    def pip(command, **options):
        commands.append(command)
        return SimpleNamespace(returncode=1, stderr="no such file")

    monkeypatch.setattr(subprocess, "run", pip)
    exec(cells()[0].source, {})
    assert commands == []
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="(?s)Save the wheel.*no such file"):
        exec(cells()[0].source, {})
    assert commands[0][-1] == "./p.whl"


@pytest.mark.parametrize(
    "environment, repository, binder",
    [
        ({}, "", ""),
        (ACTIONS, "https://github.com/a/b", "a/b/c"),
        (
            ACTIONS | {"GPMLMPC_REPOSITORY_URL": "https://github.com/d/e.git"},
            "https://github.com/d/e",
            "d/e/HEAD",
        ),
        (ACTIONS | {"GITHUB_SERVER_URL": "https://example.org"}, "https://example.org/a/b", ""),
    ],
)
def test_a_page_links_only_to_what_can_work(environment, repository, binder):
    links = downloads(**environment).links(CHAPTER, "01_a.ipynb")
    assert links.count("<a ") == 1 + bool(repository) + bool(binder)
    assert (f'"{repository}">Repository' in links) == bool(repository)
    assert (f"/v2/gh/{binder}?urlpath=lab%2Ftree%2Fbook%2F01_a.ipynb" in links) == bool(binder)


def test_the_instructions_give_a_command_that_works_with_or_without_an_address():
    assert "Save that file" in downloads().instructions()
    assert "pip install p.whl\n" in downloads().instructions()
    published = downloads(GPMLMPC_SITE_URL="https://example.org", **ACTIONS).instructions()
    assert "pip install https://example.org/wheel/p.whl\n" in published
    assert "<https://github.com/a/b>" in published


def test_an_address_without_a_scheme_is_refused():
    with pytest.raises(ValueError, match="GPMLMPC_SITE_URL must .* found 'example.org'"):
        downloads(GPMLMPC_SITE_URL="example.org")
