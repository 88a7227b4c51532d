"""Makes the manual's two pictures: `python -m tests.server.dashboard.pictures`."""

from tests.docs.pages import ROOT
from tests.server.dashboard.browser import address, chromium, wait_for_charts
from tests.server.dashboard.plants import Plant
from tests.servers import Server

IMAGES = ROOT / "docs" / "images"

if __name__ == "__main__":
    with Server() as server, chromium() as browser:
        plant = Plant(server, "mixer", period=250)
        plant.run(750).run(700, hints=False, failing={150, 610})
        page = browser.new_page(viewport={"width": 1100, "height": 800}, device_scale_factor=1.5)
        page.goto(address(server, "mixer"))
        wait_for_charts(page)
        page.screenshot(path=IMAGES / "dashboard.png", full_page=True, scale="css")
        controls = page.locator("#tracking > :is(header, footer)")
        controls.evaluate_all("(all) => all.forEach((part) => (part.hidden = true))")
        page.locator("#tracking").screenshot(path=IMAGES / "tracking.png")
