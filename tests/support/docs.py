"""The fenced examples of a page of the docs, so that tests can run them."""

import re
import shlex

from support.processes import PATH, ROOT, command, completed


def blocks(page, language):
    """The text of each block of `language` in `page`, a path from the project's root, in order."""
    found = re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / page).read_text(), flags=re.MULTILINE | re.DOTALL)
    assert found, f"{page} has no {language} block"
    return found


def block(page, language, containing):
    """The one block of `language` that holds the text `containing`."""
    (found,) = [text for text in blocks(page, language) if containing in text]
    return found


def shell(script, folder=None, env=None):
    """What the lines of `script` print. All must succeed. Plain calls of gyresweep need no shell, and start sooner."""
    lines = [line for line in script.splitlines() if line]
    if all(re.fullmatch(r"gyresweep [\w ./=-]+(#.*)?", line) for line in lines):
        steps = (command(*shlex.split(line, comments=True)[1:], env=env, cwd=folder) for line in lines)
    else:
        steps = [completed(["bash", "-euo", "pipefail", "-c", script], {"PATH": PATH} | (env or {}), folder)]
    printed = ""
    for done in steps:
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    return printed
