"""Progress, cancelling and log messages, kept out of the signatures of the geophysics."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeVar

T = TypeVar("T")

# Share of the rest of the current step that one uncounted pass over a grid is taken to be.
_PASS_SHARE = 0.1


class Kind(Enum):
    """What a message is about, and so whether one tile's holds for the whole grid."""

    # What was counted or seen in these cells.
    INFO = auto()
    # An automatic value or method.
    CHOICE = auto()
    WARNING = auto()
    # A warning that these cells gave no result.
    NOTHING_FOUND = auto()


class Message(NamedTuple):
    kind: Kind
    text: str


class Listener(Protocol):
    def progress(self, fraction: float) -> None:
        """Told how far the work is. Raises to cancel it."""

    def info(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...


@dataclass
class _Run:
    listener: Listener
    done: float = 0.0
    step_end: float = 1.0
    quiet: bool = False
    interruptible: bool = True


_current: ContextVar[_Run | None] = ContextVar("run", default=None)
_notes: ContextVar[list[Message] | None] = ContextVar("notes", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _current.set(_Run(listener))
    try:
        yield
    finally:
        _current.reset(token)


def checkpoint(passes: float = 0.0) -> None:
    """Let a cancel take effect, and count `passes` over a grid as progress."""
    run = _current.get()
    if run and run.interruptible:
        run.done += (run.step_end - run.done) * min(1.0, passes * _PASS_SHARE)
        run.listener.progress(run.done)


def steps(items: Sequence[T], share: float = 0.9) -> Iterator[T]:
    """Yield the items, giving them equal parts of `share` of the progress that is left."""
    run = _current.get()
    if run is None:
        yield from items
        return
    start, end = run.done, run.step_end
    try:
        for count, item in enumerate(items, 1):
            run.step_end = start + (end - start) * share * count / len(items)
            checkpoint()
            yield item
            run.done = run.step_end
    finally:
        run.step_end = end


@contextmanager
def part(share: float) -> Iterator[None]:
    """Give the work inside `share` of the progress that is left."""
    for _ in steps([None], share):
        yield


@contextmanager
def quietly() -> Iterator[None]:
    """Keep the inner steps of a composite method out of the log. Warnings still pass."""
    run = _current.get()
    if run is None or run.quiet:
        yield
        return
    run.quiet = True
    try:
        yield
    finally:
        run.quiet = False


@contextmanager
def noted() -> Iterator[list[Message]]:
    """Collect the messages instead of telling them."""
    notes: list[Message] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For the last step of a run, which a cancel must not cut in two."""
    if run := _current.get():
        run.interruptible = False
    yield


def info(text: str) -> None:
    tell(Message(Kind.INFO, text))


def choice(text: str) -> None:
    tell(Message(Kind.CHOICE, text))


def warn(text: str) -> None:
    tell(Message(Kind.WARNING, text))


def nothing_found(text: str) -> None:
    tell(Message(Kind.NOTHING_FOUND, text))


def tell(message: Message) -> None:
    run, warns = _current.get(), message.kind in (Kind.WARNING, Kind.NOTHING_FOUND)
    if run and run.quiet and not warns:
        return
    if (notes := _notes.get()) is not None:
        notes.append(message)
    elif run:
        (run.listener.warn if warns else run.listener.info)(message.text)
    elif warns:
        warnings.warn(message.text, stacklevel=4)
    else:
        logging.getLogger("potential_fields").info(message.text)
