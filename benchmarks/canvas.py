"""Frames a second on the node canvas, while panning over 1,000 nodes and dragging among them."""

from __future__ import annotations

import os
import time

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.window.canvas.view import Canvas
from app.window.model.session import Session
from app.window.widgets import theme
from nodes import Graph, Link
from nodes.evaluation.reports import Report

ROWS, COLUMNS = 25, 40
FRAMES = 30


def chains() -> Graph:
    """Rows of nodes. Every fourth one also takes a wire from the row above."""
    graph = Graph()
    for row in range(ROWS):
        graph = graph.with_node(f"n_{row}_0", "box")
        for column in range(1, COLUMNS):
            node_id, inputs = f"n_{row}_{column}", {"mesh": Link(f"n_{row}_{column - 1}")}
            if row and column % 4 == 0:
                above = Link(f"n_{row - 1}_{column - 1}")
                graph = graph.with_node(node_id, "join", **inputs, mesh_2=above)
            else:
                graph = graph.with_node(node_id, ("transform", "extrude")[column % 2], **inputs)
    return graph


def drag(canvas: Canvas, start: QPoint, button: Qt.MouseButton) -> tuple[float, float]:
    """Frames a second during a drag, each one painted, and the seconds that letting go takes."""
    handle, place = canvas.windowHandle(), start
    QTest.mousePress(handle, button, pos=start)
    QApplication.processEvents()
    began = time.perf_counter()
    for frame in range(1, FRAMES + 1):
        place = start + QPoint(4, 2) * min(frame, FRAMES + 5 - frame)
        QTest.mouseMove(handle, place)
        QApplication.processEvents()
    moved = time.perf_counter()
    QTest.mouseRelease(handle, button, pos=place)
    QApplication.processEvents()
    return FRAMES / (moved - began), time.perf_counter() - moved


def repaints(canvas: Canvas) -> float:
    """Frames a second when nothing of the last frame can be kept, as in zooming."""
    (centre, zoom), began = canvas.view_state, time.perf_counter()
    for frame in range(FRAMES):
        canvas.look(centre, zoom * (1 - 0.002 * (FRAMES - 1 - frame)))
        QApplication.processEvents()
    return FRAMES / (time.perf_counter() - began)


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    theme.apply_theme(application := QApplication([]))
    session, graph = Session(application), chains()
    canvas = Canvas(session)
    canvas.resize(1600, 900)
    canvas.show()
    scene, held = canvas.graph_scene, f"n_{ROWS // 2}_{COLUMNS // 2 + 1}"
    print(f"{len(graph.nodes):,} nodes at {canvas.width()} x {canvas.height()}, in frames a second")
    for title, zoom in (("Full size", 1.0), ("Half size", 0.5), ("All in view", None)):
        session.open(graph)
        scene.show_reports(dict.fromkeys(graph.nodes, Report(0.012)))
        if zoom:
            canvas.look(scene.nodes[held].pos(), zoom)
        QApplication.processEvents()
        rates = {"zoom": repaints(canvas)}
        rates["pan"], _ = drag(canvas, QPoint(9, 9), Qt.MouseButton.MiddleButton)
        for name, chosen in (("drag one", [held]), ("drag all", list(graph.nodes))):
            scene.select(chosen)
            header = canvas.mapFromScene(scene.nodes[held].pos() + QPointF(60, 18))
            before = session.graph.positions[held]
            rates[name], dropping = drag(canvas, header, Qt.MouseButton.LeftButton)
            assert session.graph.positions[held] != before
        figures = ", ".join(f"{name} {rate:.0f}" for name, rate in rates.items())
        print(f"{title}: {figures}; dropping all takes {dropping * 1e3:.0f} ms")
    scene.blockSignals(True)


if __name__ == "__main__":
    main()
