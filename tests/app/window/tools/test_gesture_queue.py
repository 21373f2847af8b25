from threading import Event

import pytest

from app.window.tools.gesture_queue import GestureQueue
from geomcore import MeshloomError
from geomcore.runtime.cancel import checkpoint


@pytest.fixture
def queue(artist):
    return GestureQueue(artist.window)


def test_gestures_wait_until_a_task_and_its_callback_are_done(queue, qtbot):
    seen = []

    def on_result(result):
        queue.enqueue(lambda: seen.append("enqueued by the callback"))
        seen.append(result)

    queue.run_task(lambda: "click", on_result)
    qtbot.waitUntil(lambda: not queue.busy, timeout=60_000)
    assert seen == ["click", "enqueued by the callback"]


def test_a_failure_is_shown_before_the_next_gesture(artist, queue, qtbot):
    def fail():
        raise MeshloomError("no such face")

    seen = []
    queue.run_task(fail, seen.append)
    queue.enqueue(lambda: seen.append(artist.window.statusBar().currentMessage()))
    qtbot.waitUntil(lambda: not queue.busy, timeout=60_000)
    assert seen == ["No such face"]


def test_closing_drops_the_gestures_and_starts_no_more_tasks(artist, queue):
    def stall():
        entered.set()
        while True:
            checkpoint()

    seen, entered = [], Event()
    queue.run_task(stall, seen.append)
    queue.enqueue(lambda: seen.append("key"))
    assert entered.wait(60)
    artist.window.close()
    queue.run_task(lambda: "late", seen.append)
    assert not queue.busy
    assert not seen
