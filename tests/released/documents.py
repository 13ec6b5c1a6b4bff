"""Holds today's JSON to the release's, and to the published schemas."""

import json
from functools import cache
from pathlib import Path

from jsonschema import Draft202012Validator

from tests.released.commands import FILES

SCHEMAS = Path(__file__).parents[2] / "docs" / "schemas"
# Effort, wording and file names may change, but not their type, nor whether they are there.
_FREE = {"version", "seconds", "states", "reason", "why", "used", "trace", "witness"}


def read(name):
    return json.loads((FILES / name).read_bytes())


def differences(released, today, place="$", free=()):
    """Where `today` has lost or changed something. It may have more fields.

    Of those named in `free`, only the type must stay.
    """
    field = place.rpartition(".")[2]
    if type(released) is not type(today):
        yield f"{place} was {released!r}, and is {today!r}"
    elif field in free:
        return
    elif isinstance(released, dict):
        for key, value in released.items():
            if key in today:
                yield from differences(value, today[key], f"{place}.{key}", free)
            else:
                yield f"{place}.{key} is gone"
    elif field == "reductions":
        yield from differences(_by_name(released), _by_name(today), f"{place}[]")
    elif isinstance(released, list) and len(released) == len(today):
        for index, (old, new) in enumerate(zip(released, today, strict=True)):
            yield from differences(old, new, f"{place}[{index}]", free)
    elif released != today and field not in _FREE:
        yield f"{place} was {released!r}, and is {today!r}"


def _by_name(entries):
    return {each["name"]: each for each in entries}


@cache
def validator(kind, closed=False):
    """A closed schema also refuses a field that it does not describe."""

    def close(node):
        described = closed and node.get("type") in ("object", ["object", "null"])
        return {"additionalProperties": False} | node if described else node

    schema = json.loads((SCHEMAS / f"{kind}.schema.json").read_bytes(), object_hook=close)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def schema_errors(kind, document):
    errors = validator(kind, closed=True).iter_errors(document)
    return [f"{each.json_path}: {each.message}" for each in errors]
