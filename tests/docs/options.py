"""The table of an algorithm's options. `python -m tests.docs.options [NAME...]` writes it."""

import re
import sys
from pathlib import Path

from asktell.algorithms._registry import find

PAGES = Path(__file__).parents[2] / "docs" / "algorithms"
BLOCK = re.compile(r"(<!-- options: (\S+) -->\n).*?(<!-- /options -->)", re.DOTALL)
LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def values(schema, definitions):
    if "$ref" in schema:
        return values(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in schema:
        return ", or ".join(values(choice, definitions) for choice in schema["anyOf"])
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    limits = [f"{sign} {schema[key]:g}" for key, sign in LIMITS.items() if key in schema]
    words = {"boolean": "`True`, `False`", "null": "`None`"}
    return ", ".join(limits) or words.get(schema["type"], schema["type"])


def table(name):
    algorithm = find(name).algorithm
    schema = algorithm.options_type.model_json_schema()
    lines = ["| Option | Default | Values | Meaning |", "| --- | --- | --- | --- |"]
    for option, field in schema["properties"].items():
        allowed = values(field, schema.get("$defs", {}))
        meaning = field["description"].replace("|", "\\|")
        lines.append(f"| `{option}` | `{field['default']}` | {allowed} | {meaning} |")
    if algorithm.variants:
        lines += ["", "| Variant | Stands for |", "| --- | --- |"]
    for variant, preset in algorithm.variants.items():
        options = ", ".join(f"`{option}={value}`" for option, value in preset.items())
        lines.append(f"| `{variant}` | {options or 'the defaults'} |")
    return "\n".join(lines) + "\n"


def refreshed(text):
    return BLOCK.sub(lambda match: match[1] + table(match[2]) + match[3], text)


if __name__ == "__main__":
    for page in [PAGES / f"{name}.md" for name in sys.argv[1:]] or PAGES.glob("*.md"):
        page.write_text(refreshed(page.read_text("utf-8")), "utf-8")
