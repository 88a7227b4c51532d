"""The shell examples of the HTTP reference."""

import os
import re
import sys
from pathlib import Path

from tests.docs.pages import ROOT, blocks
from tests.server.api import Api, shell
from tests.tools import require_tool


def test_the_curl_lines_of_the_reference(http, own_server, tmp_path):
    require_tool("curl")
    script = "".join(blocks(ROOT / "docs" / "http.md", "sh"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output = shell(script.replace("http://127.0.0.1:8000", own_server.url), tmp_path, PATH=path)
    for reply in re.findall(r"^# (.*)", script, re.M):
        assert reply in output
    assert '"air","damper","out.flue","context.load","edit"' in output
    assert Api(http, own_server.url, "heater-copy").get()["told"] == 6
