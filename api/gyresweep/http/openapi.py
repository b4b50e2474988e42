"""The parts of the OpenAPI document that FastAPI cannot find by itself, since specs arrive as raw bytes."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from gyresweep.http import problems
from gyresweep_service.spec.design.document import Document
from gyresweep_service.spec.model.validation import MODELS

_EXAMPLE = {
    "name": "first-gyre",
    "model": {
        "grid": {"nx": 40, "ny": 40, "lx": "1200 km", "ly": "1200 km"},
        "layer": {"depth": 500, "gravity": 0.05},
        "coriolis": {"f0": 5e-5, "beta": 2e-11},
        "wind": {"x": "-0.05 * cos(pi * y / ly)"},
        "friction": {"type": "laplacian", "viscosity": 2000},
        "time": {"duration": "90 d"},
    },
    "sweep": {"friction.viscosity": [2000, 8000]},
    "targets": {"max_transport": {"value": "5 Sv", "tolerance": "0.5 Sv"}},
}
_SPEC = {"schema": {"$ref": "#/components/schemas/Spec"}, "example": _EXAMPLE}
SPEC_BODY = {
    "requestBody": {
        "required": True,
        "description": "A spec in YAML, JSON or TOML. The format is told from the text, not from the content type.",
        "content": {"application/json": _SPEC, "application/yaml": _SPEC},
    }
}


class _WithoutDefaults(GenerateJsonSchema):
    """A schema generator that omits the defaults that a spec could not state, such as a validated section."""

    def default_schema(self, schema: Any) -> dict[str, Any]:
        default, inner = schema.get("default"), self.generate_inner(schema["schema"])
        is_valid_in_spec = isinstance(default, str | int)
        if isinstance(default, float):
            is_valid_in_spec = "number" in inner.get("type", "") and default >= inner.get("minimum", default)
        return super().default_schema(schema) if is_valid_in_spec else inner


def complete(document: dict[str, Any]) -> dict[str, Any]:
    """Add the schemas of a spec, of errors and of events, and the token, to FastAPI's document."""
    _, found = models_json_schema(
        [(Document, "validation"), *((model, "validation") for model in MODELS.values())],
        ref_template="#/components/schemas/{model}",
        schema_generator=_WithoutDefaults,
    )
    schemas = found["$defs"]
    schemas["Spec"] = schemas.pop("Document") | {"title": "Spec"}
    schemas["Spec"]["properties"]["model"] = {
        "anyOf": [{"$ref": f"#/components/schemas/{model.__name__}"} for model in MODELS.values()]
    }
    components = document.setdefault("components", {})
    components["schemas"] = {**components.get("schemas", {}), **schemas, "Problem": problems.SCHEMA}
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    # FastAPI describes events with `itemSchema`, which OpenAPI 3.1 does not have.
    events = document["paths"]["/v1/sweeps/{id}/events"]["get"]["responses"]["200"]
    event = {"type": "object", "properties": {"event": {"type": "string"}, "data": {"type": "string"}}}
    events["content"] = {"text/event-stream": {"schema": event}}
    document["security"] = [{}, {"token": []}]
    return document
