"""What a reader takes from the site: a chapter that installs the package, and the way to both."""

import base64
import json
from dataclasses import dataclass

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from .addresses import Addresses
from .claims import without_claims

WHEEL_FOLDER = "wheel"

# Where WHEEL is empty, book/_static/download.js fills it in from the address of the open page.
_INSTALL = """\
# This cell installs the book's package if it is missing, and does nothing otherwise.
import importlib.util
import subprocess
import sys

WHEEL = {address}

if importlib.util.find_spec("gpmlmpc_lite") is None:
    print("Installing gpmlmpc_lite and the libraries that it needs. This can take a few minutes.")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--prefer-binary"]
    result = subprocess.run([*pip, WHEEL or "./{name}"], capture_output=True, text=True)
    if result.returncode:
        raise ImportError(
            "gpmlmpc_lite could not be installed. Save the wheel from the book's page "
            "'Installation and troubleshooting', set WHEEL above to its path, and run this "
            "cell again. pip said:\\n" + result.stderr
        )
    importlib.invalidate_caches()"""


@dataclass(frozen=True)
class Downloads:
    """The downloads of a site at these `addresses`, which serves the file named `wheel`."""

    addresses: Addresses
    wheel: str

    @property
    def wheel_path(self) -> str:
        """From the root of the site."""
        return f"{WHEEL_FOLDER}/{self.wheel}"

    @property
    def wheel_address(self) -> str:
        """Empty if the address of the site is unknown."""
        return self.addresses.site and f"{self.addresses.site}/{self.wheel_path}"

    def notebook(self, chapter: NotebookNode) -> bytes:
        """The chapter without its claims, after a cell that installs the package."""
        notebook = without_claims(chapter)
        code = _INSTALL.format(address=json.dumps(self.wheel_address), name=self.wheel)
        notebook.cells.insert(0, new_code_cell(code, id="install-the-package"))
        return f"{nbformat.writes(notebook)}\n".encode()

    def links(self, chapter: NotebookNode, filename: str) -> str:
        """The line of HTML under a chapter's title."""
        # Inside the link, since on a file:// page browsers show a linked file and do not save it.
        content = base64.b64encode(self.notebook(chapter)).decode()
        links = [
            f'<a href="data:application/x-ipynb+json;base64,{content}" download="{filename}"'
            f' data-wheel="../{self.wheel_path}">Download this page as a notebook</a>'
        ]
        if binder := self.addresses.binder(filename):
            links.append(f'<a href="{binder}">Run it on Binder</a>')
        if self.addresses.repository:
            links.append(f'<a href="{self.addresses.repository}">Repository</a>')
        return f'<p class="gl-download">{" · ".join(links)}</p>'

    def instructions(self) -> str:
        """How to get the package from this site, as Markdown for a page in book/reference/."""
        link = f'<a href="../../{self.wheel_path}" download>{self.wheel}</a>'
        step = "You can install it from here"
        if not self.wheel_address:
            step = "Save that file, and install it from the folder where you saved it"
        text = (
            f"This site serves the package that it was built with, as {link}. {step}:\n\n"
            f"```console\npython -m pip install {self.wheel_address or self.wheel}\n```\n"
        )
        if self.addresses.repository:
            text += f"\nThe repository is at <{self.addresses.repository}>.\n"
        return text
