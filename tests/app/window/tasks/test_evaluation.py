import threading

import pytest

from geomcore.runtime.cancel import checkpoint
from nodes.evaluation import graph_run
from tests import oracle


def test_the_window_stays_live_and_a_newer_graph_cancels_an_older(tower, monkeypatch):
    entered, threads, run = threading.Event(), set(), graph_run.call_node

    def stall_at_seven(scope, step, arguments):
        threads.add(threading.current_thread())
        while arguments.get("distance") == 7:
            entered.set()
            checkpoint()
        return run(scope, step, arguments)

    monkeypatch.setattr(graph_run, "call_node", stall_at_seven)
    tower.type("height", "7")
    assert entered.wait(60)
    tower.qtbot.waitUntil(lambda: "Evaluating" in tower.window.status.figures.text())
    tower.type("height", "3", wait=False)
    assert oracle.volume(tower.wait()) == pytest.approx(16)
    assert threading.main_thread() not in threads


def test_escape_cancels_a_long_evaluation_and_keeps_the_last_model(tower, monkeypatch):
    def stall(*_):
        while True:
            checkpoint()

    before = tower.window.result
    monkeypatch.setattr(graph_run, "call_node", stall)
    tower.type("height", "7")
    tower.qtbot.waitUntil(tower.window.status.bar.isVisible)
    assert "tower" in tower.window.status.figures.text()
    tower.press("Escape")
    assert not tower.window.worker.busy
    assert tower.window.result is before
    assert "cancelled" in tower.window.viewport.notice.text()
    monkeypatch.undo()
    tower.press("F5")
    assert oracle.volume(tower.wait()) == pytest.approx(32)
