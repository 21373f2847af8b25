import pytest

from app import system
from tools import prepare


@pytest.fixture
def commands(monkeypatch):
    """The commands that would have run."""
    ran = []
    done = prepare.subprocess.CompletedProcess([], 0, "installed")
    monkeypatch.setattr(prepare.subprocess, "run", lambda words, **_: ran.append([*words]) or done)
    monkeypatch.setattr(prepare.shutil, "which", lambda name: name)
    monkeypatch.setitem(system.X11, "libnonesuch.so.1", "libnonesuch1")
    monkeypatch.setenv("DEBIAN_FRONTEND", "noninteractive")
    return ran


def test_root_installs_what_is_missing(commands, monkeypatch):
    monkeypatch.setattr(prepare.os, "geteuid", lambda: 0)
    prepare.install_packages(prepare.missing_packages("window"))
    assert commands[-1][:2] == ["apt-get", "install"]
    assert "libnonesuch1" in commands[-1]


def test_anyone_else_is_given_the_line(commands, monkeypatch):
    monkeypatch.setattr(prepare.os, "geteuid", lambda: 1000)
    with pytest.raises(SystemExit, match=r"sudo apt-get install .*libnonesuch1"):
        prepare.install_packages(prepare.missing_packages("window"))
    assert not [words for words in commands if words[0] == "apt-get"]


@pytest.mark.usefixtures("commands")
def test_a_headless_run_needs_no_window_libraries():
    assert "libnonesuch1" not in prepare.missing_packages("headless")


@pytest.mark.usefixtures("commands")
def test_only_the_tests_need_node(monkeypatch):
    monkeypatch.setattr(prepare.shutil, "which", lambda name: None)
    assert {"nodejs", "npm"} <= set(prepare.missing_packages("tests"))
    assert "npm" not in prepare.missing_packages("window")


def test_the_validator_is_installed_once_at_a_fixed_version(commands, monkeypatch, tmp_path):
    monkeypatch.setattr(prepare, "VALIDATOR", tmp_path)
    prepare.install_validator()
    (tmp_path / "package.json").write_text(f'{{"version": "{prepare.VALIDATOR_VERSION}"}}')
    prepare.install_validator()
    [command] = commands
    assert command[-1].endswith(f"@{prepare.VALIDATOR_VERSION}")
    assert "--no-package-lock" in command
