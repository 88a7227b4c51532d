"""What the user sees on stderr while a run goes on."""

import itertools
import textwrap
import time

from rich.console import Console
from rich.live import Live
from rich.text import Text

from asktell import Setting, Status
from asktell_cli._run.simulator import Crash

PLAIN_SECONDS = 10.0
SHOWN_PARAMETERS = 6


class Display:
    """Progress is one line that is redrawn on a terminal, and a line now and then in a file."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._live = Live(console=self._console, transient=True, auto_refresh=False)
        self._topics: set[str] = set()
        self._last_stderr = ""
        self._last_progress = time.monotonic()

    def say(self, message: str) -> None:
        self._console.print(f"asktell: {message}", soft_wrap=True)

    def note(self, topic: str, message: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self.say(message)

    def crash(self, id: int, crash: Crash) -> None:
        self.say(f"point {id} failed: {crash}")
        self.stderr(crash.stderr)

    def stderr(self, text: str) -> None:
        if text and text != self._last_stderr:
            self._last_stderr = text
            self._console.print(Text.from_ansi(textwrap.indent(text, "  | ")), soft_wrap=True)

    def progress(
        self, status: Status, best: Setting | None, failed: int, budget: int | None
    ) -> None:
        line = f"{counts(status, failed, budget)}; {_short(best)}"
        if self._console.is_interactive:
            self._live.start()
            self._live.update(Text(line), refresh=True)
        elif time.monotonic() - self._last_progress >= PLAIN_SECONDS:
            self._last_progress = time.monotonic()
            self.say(line)

    def close(self) -> None:
        self._live.stop()


def counts(status: Status, failed: int, budget: int | None = None) -> str:
    of_budget = f" of {budget}" if budget else ""
    stale = f", stale: {status.stale}" if status.stale else ""
    done = status.told + status.stale
    return f"evaluations: {done}{of_budget}, failed: {failed}{stale}, changes: {status.changes}"


def _short(best: Setting | None) -> str:
    if best is None:
        return "no result yet"
    shown = itertools.islice(best.params.items(), SHOWN_PARAMETERS)
    more = " ..." if len(best.x) > SHOWN_PARAMETERS else ""
    fitness = "" if best.fitness is None else f" {best.fitness:.6g}"
    return f"best{fitness} at {' '.join(f'{name}={value:.6g}' for name, value in shown)}{more}"
