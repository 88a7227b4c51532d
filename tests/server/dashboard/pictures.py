"""Makes the manual's two pictures: `python -m tests.server.dashboard.pictures`."""

from tests.docs.pages import ROOT
from tests.server.dashboard.browser import address, chromium, wait_for_charts
from tests.server.dashboard.plants import Boiler
from tests.servers import Server

IMAGES = ROOT / "docs" / "images"

if __name__ == "__main__":
    with Server() as server, chromium() as browser:
        boiler = Boiler(server, "boiler")
        boiler.run(230)
        boiler.remote.hold()
        boiler.run(12)
        boiler.remote.resume()
        boiler.run(90)
        page = browser.new_page(viewport={"width": 1100, "height": 800}, device_scale_factor=1.5)
        page.goto(address(server, "boiler", by="told"))
        wait_for_charts(page)
        page.screenshot(path=IMAGES / "dashboard.png", full_page=True, scale="css")
        controls = page.locator("#tracking > :is(header, footer)")
        controls.evaluate_all("(all) => all.forEach((part) => (part.hidden = true))")
        page.locator("#tracking").screenshot(path=IMAGES / "tracking.png")
