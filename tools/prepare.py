"""Get a clone ready: system packages, then `.venv`. Does nothing if they are in place.

python3 -m tools.prepare headless | window | tests
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from app import system

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
#: Khronos's checker, which the tests run on the glTF files that Meshloom writes.
VALIDATOR, VALIDATOR_VERSION = VENV / "node_modules" / "gltf-validator", "2.0.0-dev.3.10"
_NODE = {"nodejs": "node", "npm": "npm"}


def missing_packages(purpose: str) -> list[str]:
    if sys.platform != "linux":
        return []
    libraries = system.OPENGL if purpose == "headless" else system.QT | system.X11
    packages = list(system.missing_libraries(libraries).values())
    if not find_spec("ensurepip"):
        packages.append("python{}.{}-venv".format(*sys.version_info))
    # A vendor's driver can show the window, but tests draw in software.
    if purpose == "tests" or not any(Path("/usr/share/glvnd/egl_vendor.d").glob("*.json")):
        packages += [name for name in system.DRIVERS if not _is_installed(name)]
    if purpose != "headless" and not any(Path("/usr/share/fonts").rglob("*.[ot]t[fc]")):
        packages.append("fonts-dejavu-core")
    if purpose == "tests" and not shutil.which("Xvfb"):
        packages.append("xvfb")
    if purpose == "tests":
        packages += [name for name, command in _NODE.items() if not shutil.which(command)]
    return packages


def _is_installed(package: str) -> bool:
    if not shutil.which("dpkg-query"):
        return True  # There is no telling, and the program will say if it cannot draw.
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}\n", package]
    return "installed" in subprocess.run(query, capture_output=True, text=True).stdout.split()


def install_packages(packages: list[str]) -> None:
    if not packages:
        return
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        sys.exit(
            "Some system packages are missing. On Debian or Ubuntu, run this and try again:\n"
            f"  {system.install_line(packages)}"
        )
    print(f"Installing {' '.join(packages)}", flush=True)
    os.environ["DEBIAN_FRONTEND"] = "noninteractive"
    subprocess.run(["apt-get", "update", "-qq"])  # One dead source need not stop the install.
    _run("apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages)


def install_project(for_tests: bool) -> None:
    stamp, python = VENV / "meshloom.stamp", VENV / "bin" / "python"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    wanted = f"{state} dev" if for_tests else state
    if stamp.exists() and python.exists() and stamp.read_text().startswith(wanted):
        return
    print("Setting up .venv; the first time, this takes a minute or two.", flush=True)
    if not (stamp.exists() and python.exists()):
        _run(sys.executable, "-m", "venv", "--clear", str(VENV))
    extra = "[dev]" if for_tests else ""
    _run(
        str(python), "-m", "pip", "install", "-q", "--disable-pip-version-check", "-e", f".{extra}"
    )
    # pip byte-compiles a wheel but not a checkout, whose first start would then be slow.
    _run(str(python), "-m", "compileall", "-q", "app", "geomcore", "nodes")
    stamp.write_text(wanted)


def install_validator() -> None:
    manifest = VALIDATOR / "package.json"
    if manifest.exists() and json.loads(manifest.read_bytes())["version"] == VALIDATOR_VERSION:
        return
    if not shutil.which("npm"):
        sys.exit("The tests need Node.js and npm, to run Khronos's glTF validator.")
    options = "--no-save --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel=error"
    package = f"{VALIDATOR.name}@{VALIDATOR_VERSION}"
    _run("npm", "install", "--prefix", str(VENV), *options.split(), package)


def _run(*command: str) -> None:
    if subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(f"This failed: {' '.join(command)}")


def main(purpose: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036  (this runs before any version is enforced)
        sys.exit("Meshloom needs Python 3.11 or newer. Name one with: make PYTHON=python3.11")
    install_packages(missing_packages(purpose))
    install_project(for_tests=purpose == "tests")
    if purpose == "tests":
        install_validator()


if __name__ == "__main__":
    main(sys.argv[1])
