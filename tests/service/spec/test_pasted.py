"""A spec that was copied from a page or a chat is read, or the error names what came along with it."""

import pytest

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.design.document import read_document
from gyresweep_service.spec.reading import read_spec


def document(text):
    return read_document(read_spec(text.encode(), Limits()))


@pytest.mark.parametrize("spec", ["model:\n  a: 1", '{"model": {"a": 1}}', "[model]\na = 1"])
@pytest.mark.parametrize("form", ["```yaml\n{}\n```\n", "\n~~~\n{}\n~~~", "```\n{}", "{}\n```\n"])
def test_a_fence_is_ignored(spec, form):
    assert document(form.format(spec)).model == {"a": 1}


def test_a_fence_inside_a_description_is_text():
    assert document("```\ndescription: |\n  ```\n  x\n  ```\nmodel: {}\n```").description == "```\nx\n```\n"
    assert document('description = """\n```\nx\n```\n"""\n[model]').description == "```\nx\n```\n"


def test_empty_keys_have_their_defaults():
    assert document("name:\ndescription:\nfiles:\nreuse:\nsweep:\ncases:\nsample:\nmodel: {}") == document("model: {}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Try this:\n```yaml\nmodel: {}\n```", "line 2 .*Markdown code fence"),
        ("```yaml\nmodel: {}\n```\nThen run it.", "line 1 .*Markdown code fence"),
        ("```yaml\nmodel:\n\ta: 1\n```", "line 3.*not tabs"),
        ('{\n// the basin\n"model": {}}', "line 2 has a comment"),
        ('/* a gyre */ {"model": {}}', "line 1 has a comment"),
        ("{\u201cmodel\u201d: {}}", "curly"),
        ("nmae:\nmodel: {}", "did you mean 'name'"),
    ],
)
def test_the_error_names_the_cause(text, message):
    with pytest.raises(SpecError, match=message):
        document(text)
