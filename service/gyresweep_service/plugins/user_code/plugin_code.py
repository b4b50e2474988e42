"""The code of a user's plugins, in a form that another process can load. It never comes from a store or a request."""

import abc
import linecache
from collections.abc import Mapping

from gyresweep_solver.contract.plugins import Plugin


class PluginCode(abc.ABC):
    """Code that defines one or more plugins, and that can be pickled."""

    origin: str  # where it came from, in a word or two
    digest: str  # a hash of all the code
    texts: Mapping[str, str]  # the source for people to read, by file name
    remedy: str  # advice for when another process cannot load it, or loads something different

    @abc.abstractmethod
    def load(self) -> dict[str, Plugin]:
        """Return new plugin objects, by their Python names. Raises PluginError."""


def show_in_tracebacks(filename: str, text: str) -> None:
    """Make tracebacks quote `text` for this file, even if the file is on another machine or has changed."""
    linecache.checkcache(filename)
    if "".join(linecache.getlines(filename)).rstrip() != text.rstrip():
        linecache.cache[filename] = len(text), None, [f"{line}\n" for line in text.split("\n")], filename
