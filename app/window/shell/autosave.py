"""A copy of unsaved work, kept beside the settings, for after a crash."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from app.window.model.session import Session
from geomcore import MeshloomError
from nodes import Graph, load_graph, save_graph
from nodes.document.load import SUFFIX
from nodes.document.save import rebase_paths

#: The copy is an ordinary graph file, with this one key more.
_KEY = "autosave"
_DELAY_MS = 2000


@dataclass
class Orphan:
    """An autosave file whose window is gone. The lock keeps other windows from offering it too."""

    file: Path
    lock: QLockFile

    def read(self) -> tuple[Graph, Path | None, str]:
        """The graph, the file that it belongs to, and its name."""
        graph = load_graph(self.file)
        extras = dict(graph.extras)
        try:
            about = extras.pop(_KEY)
            path, folder = about["path"] and Path(about["path"]), Path(about["folder"])
            return rebase_paths(replace(graph, extras=extras), folder), path, str(about["name"])
        except (KeyError, TypeError):
            return graph, None, "Recovered"


def _try_lock(file: Path) -> QLockFile | None:
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # Only the death of its process makes a lock stale, not its age.
    return lock if lock.tryLock(0) else None


class Autosave(QObject):
    """Writes the copy on a thread soon after each edit, and removes it once the work is saved."""

    failed = Signal(str)

    def __init__(self, session: Session, folder: Path) -> None:
        super().__init__(session)
        self._session, self._folder = session, folder
        self._file = folder / f"{os.urandom(6).hex()}{SUFFIX}"
        with suppress(OSError):  # The first write will say what is wrong.
            folder.mkdir(parents=True, exist_ok=True)
        self._lock = _try_lock(self._file)
        # Not a `TaskRunner`, which cancels its tasks on closing: these writes must all finish.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="autosave")
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self.write)
        session.changed.connect(self._schedule)
        # Saved work must not be offered for recovery, however soon the crash comes.
        session.saved.connect(self.write)

    def orphans(self) -> list[Orphan]:
        """Lock and return the copies that no running window holds, the newest first."""
        found = []
        for file in self._folder.glob(f"*{SUFFIX}"):
            with suppress(OSError):
                if file != self._file and (lock := _try_lock(file)):
                    found.append((file.stat().st_mtime, Orphan(file, lock)))
        return [orphan for _, orphan in sorted(found, key=lambda pair: -pair[0])]

    def write(self, replacing: Path | None = None) -> None:
        """Write the copy now, or remove it if all is saved. Once it is safe, remove `replacing`."""
        session, graph = self._session, None
        if not session.history.isClean():
            root, path = session.root, session.path and str(session.path)
            about = {"path": path, "name": session.name, "folder": str(root.folder)}
            graph = replace(root, extras={**root.extras, _KEY: about})
        self._thread.submit(self._store, graph, replacing)

    def stop(self) -> None:
        """The window is closing with the user's consent, so nothing is to be recovered."""
        self._timer.stop()
        self._thread.submit(self._store, None, None)
        self._thread.shutdown()
        if self._lock:
            self._lock.unlock()

    def _schedule(self) -> None:
        if not self._timer.isActive():  # Constant editing must not put it off for ever.
            self._timer.start()

    def _store(self, graph: Graph | None, replacing: Path | None) -> None:
        try:
            save_graph(graph, self._file) if graph else self._file.unlink(missing_ok=True)
            if replacing:
                replacing.unlink(missing_ok=True)
        except (MeshloomError, OSError) as error:
            self.failed.emit(f"Autosave failed: {error}")
