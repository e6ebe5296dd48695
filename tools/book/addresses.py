"""Where the site and the repository are published, as far as the build's environment says."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import quote, urlsplit


@dataclass(frozen=True)
class Addresses:
    """Each address is empty if it is unknown, and has no slash at its end."""

    site: str = ""
    repository: str = ""
    revision: str = "HEAD"

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Addresses":
        """From our two variables. GitHub Actions names the repository without being asked."""
        site = _address("GPMLMPC_SITE_URL", environment)
        if repository := _address("GPMLMPC_REPOSITORY_URL", environment):
            return cls(site, repository.removesuffix(".git"))
        server = _address("GITHUB_SERVER_URL", environment)
        if server and (name := environment.get("GITHUB_REPOSITORY")):
            return cls(site, f"{server}/{name}", environment.get("GITHUB_SHA") or "HEAD")
        return cls(site)

    def binder(self, notebook: str) -> str:
        """The link that opens this notebook of book/ on Binder; empty unless we are on GitHub.

        Colab gets no link. It opens a repository's own notebooks, which install nothing.
        """
        parts = urlsplit(self.repository)
        if parts.hostname != "github.com":
            return ""
        path = quote(f"lab/tree/book/{notebook}", safe="")
        return f"https://mybinder.org/v2/gh{parts.path}/{self.revision}?urlpath={path}"


def _address(name: str, environment: Mapping[str, str]) -> str:
    value = environment.get(name, "").strip().rstrip("/")
    parts = urlsplit(value)
    if value and not (parts.scheme in ("http", "https") and parts.hostname):
        raise ValueError(f"{name} must be an address that starts with https://; found {value!r}")
    return quote(value, safe=":/%@~+")
