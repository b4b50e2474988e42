"""A spec as YAML for a person to edit."""

import io
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap


def yaml_of_spec(spec: dict[str, Any]) -> str:
    """Write a spec as YAML, with one line for each section of the model and each axis, as in the examples."""
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style, yaml.width = True, 110
    yaml.dump(_as_block({key: _as_block(value) for key, value in spec.items()}), text)
    return text.getvalue()


def _as_block(value: Any) -> Any:
    """Mark a mapping to be written with one key on each line."""
    if not isinstance(value, dict) or not value:
        return value
    block = CommentedMap(value)
    block.fa.set_block_style()
    return block
