"""The command line of schemathesis, which would draw the same 50 fillers for the spec's examples 3,000 times."""

import runpy

from schemathesis.core.jsonschema.bundler import BUNDLE_STORAGE_KEY
from schemathesis.specs.openapi import examples

_draw, _drawn = examples._generate_single_example, {}


def _draw_once(schema, *settings):
    key = repr(schema | {BUNDLE_STORAGE_KEY: None} if isinstance(schema, dict) else schema)
    if key not in _drawn:
        _drawn[key] = _draw(schema, *settings)
    return _drawn[key]


examples._generate_single_example = _draw_once
runpy.run_module("schemathesis.cli", run_name="__main__")
