"""`--check`: one evaluation, and where each of its values came from. No state is touched."""

import asyncio
import json
import math

import numpy as np

from asktell import Point
from asktell._internal import Space, Spec
from asktell_cli._run.couplings.interface import Coupling, Crash, Finding


def report(coupling: Coupling, as_json: bool) -> int:
    """Returns the exit status."""
    display, spec = coupling.setup.display, coupling.setup.problem.spec
    try:
        findings = asyncio.run(_findings(coupling, _first_point(spec)))
    except Crash as crash:
        display.say(f"the evaluation failed: {crash}")
        display.stderr(crash.stderr)
        return 1
    display.outcome(_as_json(findings) if as_json else _as_text(findings, spec))
    return 1 if any(finding.fault for finding in findings) else 0


async def _findings(coupling: Coupling, point: Point) -> list[Finding]:
    try:
        return await coupling.check(point)
    finally:
        await coupling.close()


def _first_point(spec: Spec) -> Point:
    """The start, or else the middle of the bounds."""
    space = Space(spec.bounds)
    x = space.to_user(np.full(space.dims, 0.5)) if spec.start is None else np.array(spec.start)
    return Point(1, x, space.names)


def _as_json(findings: list[Finding]) -> str:
    return json.dumps(
        [{**f._asdict(), "value": f.value if math.isfinite(f.value) else None} for f in findings]
    )


def _as_text(findings: list[Finding], spec: Spec) -> str:
    rows = [
        (
            f"{finding.table}.{finding.name}",
            "?" if math.isnan(finding.value) else f"{finding.value:.10g}",
            finding.source + _remark(finding, spec),
        )
        for finding in findings
    ]
    names, values = (max(len(row[column]) for row in rows) for column in (0, 1))
    return "\n".join(f"{name:{names}}  {value:>{values}}  {source}" for name, value, source in rows)


def _remark(finding: Finding, spec: Spec) -> str:
    if finding.fault:
        return f"; FAULT: {finding.fault}"
    for output in spec.constraints if finding.table == "outputs" else ():
        if output.name == finding.name and output.is_limited:
            if output.low is not None and finding.value < output.low:
                return f"; below its limit of {output.low:g}"
            if output.high is not None and finding.value > output.high:
                return f"; above its limit of {output.high:g}"
    return ""
