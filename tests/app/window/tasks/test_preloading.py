import threading

from app.window import preloading


class FakeKernel:
    def __init__(self, is_ready):
        self.is_ready, self.threads = is_ready, []

    def compile(self):
        self.threads.append(threading.current_thread())


def test_each_kernel_is_loaded_once_off_the_ui_thread_when_it_is_on_disk(
    artist, qtbot, monkeypatch
):
    early, late = FakeKernel(True), FakeKernel(False)
    monkeypatch.setattr(preloading, "all_kernels", lambda: [late, early])
    preloader = preloading.Preloader(artist.window)
    artist.window.viewport.update()
    qtbot.waitUntil(lambda: bool(early.threads) and not preloader.busy, timeout=60_000)
    assert not late.threads
    assert not preloader.done

    late.is_ready = True
    artist.window.viewport.update()
    qtbot.waitUntil(lambda: preloader.done, timeout=60_000)
    assert len(early.threads) == len(late.threads) == 1
    assert threading.main_thread() not in early.threads + late.threads
