"""The OpenAPI document tells the truth, and no request to the routes that read results is a 500."""

import json
from urllib.parse import quote

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openapi_spec_validator import validate

from support.layers import layered_gyre


@pytest.fixture(scope="module")
def document(server):
    return server.http.get("/openapi.json").json()


def require_as_declared(document, operation, response):
    media_type = response.headers["content-type"].partition(";")[0]
    declared = operation["responses"][str(response.status_code)]["content"][media_type]
    if media_type.endswith("json"):
        jsonschema.validate(response.json(), declared["schema"] | {"components": document["components"]})


def reading_operations(document):
    paths = document["paths"].items()
    return {
        path: item["get"]
        for path, item in paths
        if path.startswith("/v1/sweeps") and "zarr" not in path and "get" in item
    }


def test_the_document_is_valid(document):
    validate(document)


def test_every_example_works_in_every_format(server, document, saltelli, gauged):
    submit = document["paths"]["/v1/sweeps"]["post"]
    example = submit["requestBody"]["content"]["application/json"]["example"]
    response = server.http.post("/v1/sweeps", json=example)
    require_as_declared(document, submit, response)
    sweep = response.json()["id"]
    assert server.wait(sweep)["status"] == "done"
    calibrate = {"parameters": {"friction.viscosity": {"log": [2000, 8000]}}, "members": 3, "rounds": 1}
    special = {"sensitivity": saltelli, "calibration": server.finish(example | {"sweep": {}, "calibrate": calibrate})}
    special |= {"stations": gauged, "harmonics": gauged}
    special["sections"] = server.finish({"model": layered_gyre(time={"duration": "30 d"})})
    for path, operation in reading_operations(document).items():
        schemas = {(p["in"], p["name"]): p["schema"] for p in operation["parameters"]}
        examples = {key: schema["examples"][-1] for key, schema in schemas.items() if "examples" in schema}
        query = {name: value for (place, name), value in examples.items() if place == "query"}
        url = path.format(
            id=special.get(path.removesuffix("/{name}").split("/")[-1], sweep), n=0, name=examples.get(("path", "name"))
        )
        for format in schemas.get(("query", "format"), {"enum": [None]})["enum"]:
            response = server.http.get(url, params=query | {"format": format})
            assert response.status_code == 200, response.text
            require_as_declared(document, operation, response)


def test_a_spec_comes_back_as_yaml_that_plans_the_same(server, resolutions):
    route = f"/v1/sweeps/{resolutions}/spec"
    texts = server.http.get(route, params={"format": "yaml"}).text, json.dumps(server.http.get(route).json())
    plans = [server.http.post("/v1/plans", content=text).json() for text in texts]
    assert plans[0] == plans[1]
    assert plans[0]["runs"] == 8


AWKWARD = ["", "all", "-1", "0", "9" * 30, "1e308", "nan", "\x00", "é", "'", "../zarr.json", "run", "run<1e999", "dt"]
VALUES = st.sampled_from([*AWKWARD, "eta", "depth", "csv", "netcdf", "case=\x00", "1 km", "2**9999"]) | st.text(
    max_size=8
)


@settings(max_examples=200)
@given(data=st.data())
def test_any_query_gets_a_declared_answer(server, document, gyres, saltelli, half_failed, columns, data):
    path, operation = data.draw(st.sampled_from(list(reading_operations(document).items())))
    names = [p["name"] for p in operation["parameters"] if p["in"] == "query"] or ["unused"]
    url = path.format(
        id=data.draw(st.sampled_from([gyres, saltelli, half_failed, columns])),
        n=data.draw(st.sampled_from([0, 0, 0, 1, -1, 10**30])),
        name=data.draw(st.sampled_from(["u", "speed", "depth"]) | VALUES.map(lambda text: "x" + quote(text, safe=""))),
    )
    response = server.http.get(url, params=data.draw(st.dictionaries(st.sampled_from(names), VALUES, max_size=2)))
    assert response.status_code < 500
    require_as_declared(document, operation, response)
