"""The software that made a report: versions, and commits where there are any."""

import json
import re
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from awehps import __version__
from awehps.files import code_hash

_PACKAGE = Path(__file__).parents[1]
_IMPORTED = re.compile(r"(?m)^\s*(?:import|from)\s+(\w+)")
_TOOLS = re.compile(r"extra == .(test|bench|lab|cluster|browser).")


def _commit_of(path: Path) -> dict[str, Any] | None:
    """Return the commit of the repository that tracks a file, and whether any tracked file differs from it."""

    def git(*arguments: str) -> str:
        done = subprocess.run(["git", *arguments], cwd=path.parent, capture_output=True, check=True, timeout=20)
        return done.stdout.decode(errors="replace").strip()

    with suppress(OSError, subprocess.SubprocessError):
        git("ls-files", "--error-unmatch", "--", path.name)
        return {"commit": git("rev-parse", "HEAD"), "edited": bool(git("status", "--porcelain", "-uno"))}
    return None


def _own_commit() -> dict[str, Any] | None:
    """Return this package's commit: that of its checkout, or the one from which pip installed it."""
    with suppress(metadata.PackageNotFoundError, KeyError, ValueError):
        installed_from = json.loads(metadata.distribution("awehps").read_text("direct_url.json") or "{}")
        return {"commit": installed_from["vcs_info"]["commit_id"], "edited": False}
    return _commit_of(_PACKAGE / "__init__.py")


def installed_version(name: str) -> str | None:
    """Return the version of an installed package."""
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(name)
    return None


def _packages(code: Iterable[str]) -> dict[str, str]:
    """Return the versions of the packages on which this one stands, and of any other that some code imports."""
    wanted = []
    with suppress(metadata.PackageNotFoundError):
        wanted = [line for line in metadata.requires("awehps") or [] if not _TOOLS.search(line)]
    names = {re.split(r"[^\w.-]", line)[0].lower() for line in wanted}
    others = {name for cell in code for name in _IMPORTED.findall(cell)} - sys.stdlib_module_names - {"awehps"}
    if others := {name for name in others if name.lower() not in names}:
        providers = metadata.packages_distributions()
        names |= {provider.lower() for name in others for provider in providers.get(name, [])}
    versions = {name: installed_version(name) for name in sorted(names - {"awehps"})}
    return {name: version for name, version in versions.items() if version}


def software(code: Iterable[str], own_files: Iterable[Path]) -> dict[str, Any]:
    """Describe the software for the record.

    Parameters
    ----------
    code : iterable of str
        The cells of the report's notebooks.
    own_files : iterable of Path
        The user's study file and notebooks. The first that git tracks gives the commit of their work.
    """
    return {
        "code_sha256": code_hash(),
        "commits": {"awehps": _own_commit(), "study": next(filter(None, map(_commit_of, own_files)), None)},
        "packages": _packages(code),
    }


def requirements(about: dict[str, Any]) -> str:
    """Return a file for ``pip install -r`` that gives the packages of a record from :func:`software`."""
    commit = about["commits"]["awehps"]
    at = f", commit {commit['commit']}" if commit else ""
    pins = "".join(f"{name}=={version}\n" for name, version in about["packages"].items())
    return f"# This report was made with awehps {__version__}{at}, on these packages.\n{pins}"
