import gc
import sys
import weakref

import pytest
from PySide6.QtCore import QTimer

from app.window.tasks.gil_tuning import keep_responsive


class Knot:
    def __init__(self):
        self.itself = self


@pytest.fixture
def _interpreter():
    interval, threshold = sys.getswitchinterval(), gc.get_threshold()
    yield
    sys.setswitchinterval(interval)
    gc.set_threshold(*threshold)
    gc.unfreeze()


@pytest.mark.usefixtures("_interpreter")
def test_old_garbage_is_collected_once_the_evaluation_is_over(viewport_driver):
    keep_responsive(viewport_driver.window)
    timer, knot = viewport_driver.window.findChild(QTimer, "collector"), Knot()
    alive = weakref.ref(knot)
    for _ in range(20):
        gc.collect(1)
    del knot
    viewport_driver.window.evaluate_again()
    timer.timeout.emit()
    assert alive()
    viewport_driver.wait()
    timer.timeout.emit()
    assert not alive()


@pytest.mark.usefixtures("_interpreter")
def test_a_library_that_is_imported_later_is_left_out_of_collections(viewport_driver, monkeypatch):
    keep_responsive(viewport_driver.window)
    viewport_driver.wait()
    library = Knot()
    for number in range(300):
        monkeypatch.setitem(sys.modules, f"library_{number}", library)
    assert any(each is library for each in gc.get_objects())
    viewport_driver.window.findChild(QTimer, "collector").timeout.emit()
    assert not any(each is library for each in gc.get_objects())
