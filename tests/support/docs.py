"""The fenced examples of a page of the docs, so that tests can run them."""

import re

from support.processes import ROOT


def blocks(page, language):
    """The text of each block of `language` in `page`, a path from the project's root, in order."""
    found = re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), flags=re.MULTILINE | re.DOTALL)
    assert found, f"{page} has no {language} block"
    return found


def block(page, language, containing):
    """The one block of `language` that holds the text `containing`."""
    (found,) = [text for text in blocks(page, language) if containing in text]
    return found
