import json
import subprocess

import pytest

from tests.docs.pages import ROOT, blocks
from tests.tools import require_tool

README = ROOT / "README.md"


def test_the_control_loop_ends_where_it_says():
    namespace = {}
    exec("import random; random.seed(1)\n" + blocks(README, "python")[0], namespace)
    assert namespace["opt"].best.params["voltage"] == pytest.approx(34, abs=1)


def test_the_curl_lines_end_with_the_result_as_the_best(own_server):
    require_tool("curl")
    (script,) = [block for block in blocks(README, "sh") if "curl" in block]
    script = script.replace("http://127.0.0.1:8000", own_server.url)
    output = subprocess.run(
        ["sh", "-ec", script], capture_output=True, text=True, check=True
    ).stdout
    assert '"error"' not in output
    assert json.loads(output[output.rindex('{"x"') :])["fitness"] == 3.2
