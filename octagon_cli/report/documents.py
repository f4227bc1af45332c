"""Write JSON for scripts. It is strict: NaN and infinity become null."""

import json
import math
from dataclasses import is_dataclass
from typing import Any

from octagon_cli.result import Result

FORMAT_VERSION = 1
TREE_KEYS = ("name", "kind", "leaves", "samples", "score", "inputs")


def _strict(value: Any) -> Any:
    """Convert a value to plain JSON types, with None for each number that is not finite."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return _strict(vars(value) if is_dataclass(value) else value.tolist())  # a record, or numpy's


def json_text(content: dict[str, Any]) -> str:
    """Return the content as a JSON document that begins with its `format_version`."""
    return json.dumps({"format_version": FORMAT_VERSION} | _strict(content), indent=1, allow_nan=False) + "\n"


def result_json(result: Result) -> str:
    """Return a result as JSON. Of each tree it has only the summary, without splits and samples."""
    return json_text(vars(result) | {"trees": [{key: getattr(t, key) for key in TREE_KEYS} for t in result.trees]})
