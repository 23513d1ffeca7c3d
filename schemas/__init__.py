"""The JSON Schemas of what we write, and our CML dictionaries."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent


def schema_problems(name: str, document: Any) -> Iterator[tuple[str, str]]:
    """The place and the problem wherever the document breaks `NAME.schema.json`."""
    from jsonschema import Draft202012Validator

    schema = json.loads((FOLDER / f"{name}.schema.json").read_bytes())
    for error in Draft202012Validator(schema).iter_errors(document):
        message = error.message if len(error.message) < 160 else f"{error.message[:60]} … {error.message[-80:]}"
        yield error.json_path.removeprefix("$").removeprefix(".") or "top level", message
