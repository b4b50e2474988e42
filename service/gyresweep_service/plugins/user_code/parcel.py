"""The code of a given plugin, in a form that another process can load. It never comes from a store or a request."""

import abc
import linecache
from collections.abc import Mapping

from gyresweep_solver.contract.plugins import Plugin


class Parcel(abc.ABC):
    origin: str  # where it came from, in a word or two
    digest: str  # of all that it holds
    texts: Mapping[str, str]  # its source, for people to read, by the name of each file
    remedy: str  # for a process in which it does not load, or loads as something else

    @abc.abstractmethod
    def open(self) -> dict[str, Plugin]:
        """New objects each time, by their names in Python. Raises PluginError."""


def show_in_tracebacks(filename: str, text: str) -> None:
    """So that an error quotes the line that ran, even if the file is elsewhere or has changed."""
    linecache.checkcache(filename)
    if "".join(linecache.getlines(filename)).rstrip() != text.rstrip():
        linecache.cache[filename] = len(text), None, [f"{line}\n" for line in text.split("\n")], filename
