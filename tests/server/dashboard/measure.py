"""The figures of docs/dashboard.md: `python -m tests.server.dashboard.measure open|step`."""

import argparse
import statistics
import time

from asktell_client import RemoteOptimizer
from asktell_mpb import Landscape
from tests.server.dashboard.browser import address, chromium, wait_for_charts
from tests.servers import Server

MILLION = 1_000_000
ROUNDS = 5
SETTLE_MS = 1500  # a new window is busy starting, on the cores that the page needs
# By the page's own clock, since Playwright would look only twice a second.
PAINTED = """async () => {
    const charts = document.getElementById("charts");
    while (charts.ariaBusy === "true") await new Promise(requestAnimationFrame);
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    return performance.now();
}"""


def fill(server):
    """A million results with 199 changes. A database that has them is left as it is."""
    landscape = Landscape("scenario2,environments=200", 1)
    spec = {"goal": "max", "algorithm": "random", "seed": 1}
    with RemoteOptimizer(server.url, "million", landscape.scenario.bounds, **spec) as remote:
        missing, batch = MILLION - remote.status.told, remote.ask(1000)
        for _ in range(missing // 1000):
            values, hints = zip(*((landscape(x), landscape.changed) for x in batch.x), strict=True)
            batch = remote.step(batch, values, changed=hints, n=1000)


def opening(server, browser):
    """From the navigation until all charts are painted: with an empty cache, and then again."""
    fill(server)
    visits = {"first": [], "second": []}
    for _ in range(ROUNDS):
        with browser.new_context() as context:
            page = context.new_page()
            for seconds in visits.values():
                page.goto("about:blank")
                page.wait_for_timeout(SETTLE_MS)
                page.goto(address(server, "million"), wait_until="domcontentloaded")
                seconds.append(page.evaluate(PAINTED) / 1000)
    for visit, seconds in visits.items():
        print(f"{visit} visit {statistics.median(seconds):.2f} s:", *(f"{s:.2f}" for s in seconds))


def stepping(server, browser, seconds=6):
    """One client calls `step` flat out, in turns with the page open and with it closed."""
    landscape = Landscape("scenario2,environments=1000", 1)
    with RemoteOptimizer(server.url, "busy", landscape.scenario.bounds, goal="max") as remote:

        def pace():
            point, calls, started = remote.ask(), 0, time.perf_counter()
            while (elapsed := time.perf_counter() - started) < seconds:
                point, calls = remote.step(point, landscape(point.x)), calls + 1
            return elapsed / calls

        pace()
        page, closed, opened = browser.new_page(), [pace()], []
        for _ in range(ROUNDS):
            page.goto(address(server, "busy"))
            wait_for_charts(page)
            before = page.inner_text("#extent")
            opened.append(pace())
            assert page.inner_text("#extent") != before, "the page stood still"
            page.goto("about:blank")
            closed.append(pace())
        remote.delete()
    for label, times in (("closed", closed), ("open", opened)):
        print(f"{label:6} ms a step:", *(f"{1000 * t:.3f}" for t in times))
    # Each open turn against the closed ones on either side, since the machine's speed drifts.
    losses = [t / statistics.mean(closed[i : i + 2]) - 1 for i, t in enumerate(opened)]
    print(f"slower by {statistics.median(losses):.1%}:", *(f"{loss:.1%}" for loss in losses))


if __name__ == "__main__":
    figures = {"open": opening, "step": stepping}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=figures)
    parser.add_argument("--db", help="keep the history here, to build it only once")
    arguments = parser.parse_args()
    with Server(arguments.db) as server, chromium() as browser:
        figures[arguments.figure](server, browser)
