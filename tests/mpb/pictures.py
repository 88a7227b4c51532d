"""`python -m tests.mpb.pictures` draws the manual's pictures of benchmarks again."""

import base64
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from asktell_mpb import Scenario
from asktell_mpb._internal import Case, Entrant, catalogue
from asktell_mpb._reports import plots
from tests.docs.pages import ROOT, blocks

GUIDE = ROOT / "docs" / "guides" / "compare.md"


def save_first_picture(html, name):
    data = re.search(r'base64,([^"]+)', html)[1]
    (ROOT / "docs" / "images" / f"{name}.png").write_bytes(base64.b64decode(data))


if __name__ == "__main__":
    for name, paper in catalogue.papers().items():
        case = Case(Entrant(name), Scenario())
        save_first_picture(plots.points_asked({paper.main: case}, seed=1), name)
    scout = {"scout": Case(Entrant("scout"), Scenario())}
    save_first_picture(plots.points_asked(scout, seed=1), "scout")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mine.py").write_text(blocks(GUIDE, "python")[0])
        _, *arguments = shlex.split(blocks(GUIDE, "sh")[1])
        subprocess.run([sys.executable, "-m", "asktell_cli", *arguments], cwd=folder, check=True)
        save_first_picture(Path(folder, "asktell-results/bench.html").read_text("utf-8"), "compare")
