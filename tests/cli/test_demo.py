import os
import re
import subprocess
import sys

import httpx
import pytest

WITHOUT_EXTRAS = (
    "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'joblib', 'cmaes']));"
    "from asktell_cli._main import main; main()"
)


def start(folder, *flags, **env):
    return subprocess.Popen(
        [sys.executable, "-c", WITHOUT_EXTRAS, "demo", *flags],
        stdout=subprocess.PIPE,
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder), **env},
        text=True,
    )


def test_the_error_falls_after_each_change_and_the_boiler_rides_its_limit(tmp_path):
    with start(tmp_path, PYTHONIOENCODING="ascii", ASKTELL_TOKEN="for-another-server") as process:
        out, _ = process.communicate(timeout=600)
    assert process.returncode == 0
    rows = re.findall(r"^ +\d+ +([\d.]+) .* ([\d.]+)  \S+$", out, re.MULTILINE)
    assert rows
    assert all(float(last) < float(first) for first, last in rows)
    opening, *_, closing = map(float, re.findall(r"% +([\d.]+)  =*", out))
    assert opening < 5 and 17 < closing < 21
    over, readings = map(int, re.search(r"(\d+) of (\d+) readings", out).groups())
    assert over <= 0.02 * readings
    assert not list(tmp_path.iterdir())


def test_it_stays_at_its_address_until_it_is_ended_and_leaves_nothing(tmp_path):
    with start(tmp_path, "--stay") as process:
        try:
            url = re.search(r"http://\S+", process.stdout.readline())[0]
            next(line for line in process.stdout if line.startswith("landscape"))
            for name in "demo", "boiler":
                assert httpx.get(f"{url}/v1/optimizers/{name}", timeout=120).status_code == 200
        finally:
            process.terminate()
        assert process.wait(120) == 0
    assert not list(tmp_path.iterdir())
    with pytest.raises(httpx.ConnectError):
        httpx.get(url)
