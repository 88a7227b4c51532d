"""The contract suite, over every registered algorithm and variant."""

import re

from asktell.algorithms._registry import entries
from asktell.testing import AlgorithmContract
from asktell.testing._search import SearchContract

FINDING = [name for name in vars(SearchContract) if name.startswith("test_")]
EXEMPT = {
    "random": dict.fromkeys(FINDING, "a baseline that does not search"),
    "DynS3_NoDetection": {
        "test_detects_and_follows_changes_without_hints": "the ablation without change detection"
    },
}

for entry in entries():
    title = re.sub(r"\W+", "_", f"Test_{entry.algorithm.name}_{entry.name}")
    fields = {"name": entry.name, "exempt": EXEMPT.get(entry.name, {})}
    globals()[title] = type(title, (AlgorithmContract,), fields)
