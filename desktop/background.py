"""Work off the main thread, of which only the newest matters."""

from __future__ import annotations

import threading
import traceback
from typing import Any, Callable, NamedTuple

from qgis.core import (
    QgsApplication,
    QgsMessageLog,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsTask,
)

from ..algorithms.core import monitor
from ..algorithms.core.errors import InputError
from ..processing_provider.run.parameters import tr

# How long unloading waits for work to notice that it is cancelled.
_PATIENCE_SECONDS = 30
# QGIS need not ask about this work before it quits, nor announce its end.
_FLAGS = (
    QgsTask.Flag.CanCancel
    | QgsTask.Flag.CancelWithoutPrompt
    | getattr(QgsTask.Flag, "Silent", QgsTask.Flag.CanCancel)
)

Work = Callable[[QgsProcessingFeedback], Any]


class Outcome(NamedTuple):
    """`result` is None where there is a `problem`."""

    result: Any
    problem: str
    warnings: list[str]


class _Cancelled(Exception):
    pass


class _Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__(False)
        self.warnings: list[str] = []

    def pushWarning(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


class _Listener:
    def __init__(self, feedback: _Feedback) -> None:
        self._feedback, self.info, self.warn = feedback, feedback.pushInfo, feedback.pushWarning

    def progress(self, fraction: float) -> None:
        if self._feedback.isCanceled():
            raise _Cancelled
        self._feedback.setProgress(int(100 * fraction))


class _Task(QgsTask):
    def __init__(self, title: str, work: Work, ended: Callable[[Outcome], None]) -> None:
        super().__init__(title, _FLAGS)
        self._work: Work | None = work
        self._ended = ended
        self._busy = threading.Lock()
        self._feedback = _Feedback()
        self._feedback.progressChanged.connect(self.setProgress)
        self._result, self._problem = None, ""

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        with self._busy:
            try:
                with monitor.listening(_Listener(self._feedback)):
                    monitor.checkpoint()
                    self._result = self._work and self._work(self._feedback)
            except _Cancelled:
                return True
            except (InputError, QgsProcessingException) as error:
                self._problem = str(error)
            except MemoryError:
                self._problem = tr("The machine ran out of memory. Clip the layer, and try again.")
            except Exception as error:
                # Nothing would catch it in this thread, and the tab would wait for ever.
                QgsMessageLog.logMessage(traceback.format_exc(), "Potential Fields")
                self._problem = tr("That failed ({}). Log Messages has the details.").format(error)
        # QGIS would announce a failure to the whole desktop.
        return True

    def wait_and_let_go(self) -> None:
        """If QGIS is quitting, `finished` never comes, and an open file must not outlive GDAL."""
        if self._busy.acquire(timeout=_PATIENCE_SECONDS):
            self._work = self._result = None
            self._busy.release()

    def finished(self, _: bool) -> None:
        result, problem = self._result, self._problem
        # QGIS deletes the task only later, and these may hold a grid or an open file.
        self._work = self._result = None
        if self._feedback.isCanceled():
            result, problem = None, tr("Cancelled.")
        self._ended(Outcome(result, problem, self._feedback.warnings))


class Worker:
    """Does one piece of work at a time. Of those that wait, all but the newest are dropped."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._task: _Task | None = None
        self._done: Callable[[Outcome], None] | None = None
        self._next: tuple[Work, Callable[[Outcome], None]] | None = None

    @property
    def is_busy(self) -> bool:
        """Whether an outcome is still to come."""
        return bool(self._done or self._next)

    def start(self, work: Work, done: Callable[[Outcome], None]) -> None:
        """`work` must touch no layer of the project. `done` is called in the main thread."""
        self._next = work, done
        self._start_next()

    def cancel(self, wait: bool = False) -> None:
        """No work that was started so far will be reported."""
        self._next = self._done = None
        if task := self._task:
            task.cancel()
            if wait:
                task.wait_and_let_go()

    def _start_next(self) -> None:
        if self._next and not self._task:
            (work, self._done), self._next = self._next, None
            self._task = _Task(self._title, work, self._ended)
            QgsApplication.taskManager().addTask(self._task)

    def _ended(self, outcome: Outcome) -> None:
        done, self._task, self._done = self._done, None, None
        self._start_next()
        if done:
            done(outcome)
