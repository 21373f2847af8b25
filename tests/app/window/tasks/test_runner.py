import threading

import pytest
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QApplication, QWidget

from app.window.tasks.runner import TaskRunner
from geomcore.runtime.cancel import checkpoint

#: In seconds. Only a failing test waits this long.
TIMEOUT = 60


class Gate:
    """Work that passes checkpoints until it is opened or cancelled."""

    def __init__(self):
        self.entered, self.opened = threading.Event(), threading.Event()

    def __call__(self):
        self.entered.set()
        while not self.opened.is_set():
            checkpoint()
        return "through"


@pytest.fixture
def window(qtbot):
    window = QWidget()
    qtbot.addWidget(window)
    window.show()
    return window


@pytest.fixture
def runner(window):
    return TaskRunner(window, "tested")


@pytest.fixture
def finish(runner, qtbot):
    return lambda: qtbot.waitUntil(lambda: not runner.busy, timeout=1000 * TIMEOUT)


def threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("tested")]


def block(runner, seen, **how):
    """Start a `Gate`, and return it once it is running."""
    runner.start(gate := Gate(), seen.append, seen.append, **how)
    assert gate.entered.wait(TIMEOUT)
    return gate


def test_one_thread_starts_with_the_first_task_and_results_reach_the_ui_thread(runner, finish):
    seen = []
    assert not threads()
    for _ in range(3):
        runner.start(threading.current_thread, lambda t: seen.append((t, threading.get_ident())))
    assert runner.busy
    assert not seen
    finish()
    (thread,) = threads()
    assert seen == [(thread, threading.get_ident())] * 3


def test_results_arrive_in_order_and_are_not_copied(runner, finish):
    results, seen = [None, [1], (2, 3), {"a": 4}, ValueError("a result")], []
    for result in results:
        runner.start(lambda result=result: result, seen.append)
    finish()
    assert list(map(id, seen)) == list(map(id, results))


def test_a_failure_reaches_the_ui_thread_and_later_tasks_still_run(runner, finish):
    seen = []
    runner.start(
        lambda: 1 / 0, seen.append, lambda e: seen.append((type(e), threading.get_ident()))
    )
    runner.start(lambda: "next", seen.append)
    finish()
    assert seen == [(ZeroDivisionError, threading.get_ident()), "next"]


def test_a_failure_without_a_callback_is_raised_on_the_ui_thread(runner, finish, qtbot):
    seen = []
    with qtbot.captureExceptions() as raised:
        runner.start(lambda: 1 / 0, seen.append)
        finish()
    assert [kind for kind, _, _ in raised] == [ZeroDivisionError]
    assert not seen


def test_a_keyed_task_supersedes_a_running_one_and_a_waiting_one(runner, finish):
    seen = []
    gate = block(runner, seen, key="b")
    runner.start(lambda: seen.append("skipped"), seen.append, key="a")
    runner.start(lambda: "other", seen.append, key="c")
    runner.start(lambda: "new a", seen.append, key="a")
    runner.start(lambda: "new b", seen.append, key="b")
    finish()
    assert seen == ["other", "new a", "new b"]
    assert not gate.opened.is_set()


def test_a_task_that_has_finished_but_is_not_delivered_is_superseded(runner, finish):
    seen = []
    runner.start(lambda: "old", seen.append, key="a")
    gate = block(runner, seen)
    runner.start(lambda: "new", seen.append, key="a")
    gate.opened.set()
    finish()
    assert seen == ["through", "new"]


def test_cancelling_ends_a_task_at_its_next_checkpoint(runner, finish):
    seen = []
    block(runner, seen, key="a")
    runner.cancel("unknown")
    assert runner.busy
    runner.cancel("a")
    assert not runner.busy
    runner.start(lambda: "next", seen.append)
    finish()
    assert seen == ["next"]


def test_a_callback_finds_its_task_done_and_may_reuse_the_key(runner, finish):
    seen = []

    def start_again(_):
        seen.append(runner.busy)
        runner.start(lambda: "again", seen.append, key="a")

    runner.start(lambda: None, start_again, key="a")
    finish()
    assert seen == [False, "again"]


def test_a_runner_does_not_wait_for_another(runner, window, finish):
    seen = []
    block(TaskRunner(window, "other"), seen)
    runner.start(lambda: "mine", seen.append)
    finish()
    assert seen == ["mine"]


def test_closing_cancels_every_task_and_reopening_starts_a_new_thread(runner, window, finish):
    seen = []
    runner.stopped.connect(lambda: seen.append("stopped"))
    runner.start(lambda: "finished", seen.append)
    block(runner, seen)
    runner.start(lambda: seen.append("waiting"), seen.append)
    window.close()
    assert not runner.busy
    assert not threads()
    runner.stop()
    window.show()
    runner.start(lambda: "reopened", seen.append)
    finish()
    assert seen == ["stopped", "reopened"]


def test_a_runner_of_a_widget_inside_the_window_stops_with_the_window(window):
    child, seen = QWidget(window), []
    child.show()
    block(TaskRunner(child, "tested"), seen)
    window.close()
    QApplication.processEvents()
    assert not seen
    assert not threads()


def test_minimising_cancels_nothing(runner, window, finish):
    class Minimised(QHideEvent):
        def spontaneous(self):
            return True

    seen = []
    gate = block(runner, seen)
    runner.eventFilter(window, Minimised())
    gate.opened.set()
    finish()
    assert seen == ["through"]
