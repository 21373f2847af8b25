from app.warm_up import warming_kernels


def test_fills_the_disk_cache_and_ends_with_its_parent(tmp_path, monkeypatch, qtbot):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with warming_kernels() as process:
        qtbot.waitUntil(lambda: any(tmp_path.rglob("*.nbi")), timeout=300_000)
        process.stdin.close()
        assert process.wait(60) == 0
