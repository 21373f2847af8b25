import platform

import pytest

from geomcore.runtime.allocator import keep_freed_memory

SETTINGS = ("GLIBC_TUNABLES", "MALLOC_TRIM_THRESHOLD_", "MALLOC_TOP_PAD_", "MALLOC_MMAP_THRESHOLD_")


def test_only_glibc_is_asked_to_keep_memory(monkeypatch):
    for name in SETTINGS:
        monkeypatch.delenv(name, raising=False)
    assert keep_freed_memory() == (platform.libc_ver()[0] == "glibc")


@pytest.mark.parametrize("name", SETTINGS)
def test_a_users_own_setting_is_left_alone(monkeypatch, name):
    monkeypatch.setenv(name, "")
    assert not keep_freed_memory()
