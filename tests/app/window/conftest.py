import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QApplication

from app.window.main_window import MainWindow
from app.window.widgets import theme
from tests import graphs
from tests.app.window.drivers.viewport_driver import ViewportDriver
from tests.app.window.drivers.window_driver import WindowDriver


@pytest.fixture(scope="session")
def _theme(qapp):
    theme.apply_theme(qapp)


@pytest.fixture
def settings(tmp_path):
    return QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat)


@pytest.fixture
def artist(qtbot, _theme, settings, tmp_path, monkeypatch):
    """Someone at a newly opened window."""
    monkeypatch.chdir(tmp_path)
    # The panel under the display's own pointer can take the focus, and some tests move that.
    QCursor.setPos(QApplication.primaryScreen().geometry().center())
    window = MainWindow(settings)
    with qtbot.waitExposed(window):
        window.show()
    window.files.start(None)
    artist = WindowDriver(window, qtbot)
    artist.come_back()
    artist.wait()
    yield artist
    window.canvas.setFocus()
    window.session.history.setClean()
    assert window.close()
    window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]


@pytest.fixture
def tower(artist, tmp_path):
    """The same, with the two-node tower open."""
    artist.window.files.open(graphs.write(tmp_path / "tower.mloom", graphs.tower()))
    artist.wait()
    return artist


@pytest.fixture
def viewport_driver(artist, qtbot):
    """Someone at a small window, which a software rasteriser draws quickly."""
    artist.window.resize(1000, 760)
    qtbot.waitUntil(lambda: artist.window.viewport.width() < 1000)
    return ViewportDriver(artist.window, qtbot)
