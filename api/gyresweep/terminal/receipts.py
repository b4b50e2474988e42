"""Printing how files were read: in a line for each input of a plan, or in full for one file."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from gyresweep.terminal.output import print_table, say

_LINES_FOR_A_KEY = 5


def print_receipts(receipts: Sequence[Mapping[str, Any]], *, to_stderr: bool = False) -> None:
    """Print a line for each input. If one key is swept over many files, only the first few are shown."""
    by_key = defaultdict(list)
    for receipt in receipts:
        by_key[", ".join(receipt["paths"])].append(receipt["text"])
    for key, texts in by_key.items():
        shown = texts
        if len(texts) > _LINES_FOR_A_KEY + 1:
            shown = [*texts[:_LINES_FOR_A_KEY], f"{len(texts) - _LINES_FOR_A_KEY:,} more, which plan --json lists"]
        for text in shown:
            say(_one_line(f"input      {key} from {text}" if key else f"input      {text}"), to_stderr=to_stderr)


def print_inspection(inspection: Mapping[str, Any]) -> None:
    """Print how a file would be read, or the variables to choose from."""
    if variables := inspection["variables"]:
        say(_one_line(f"{inspection['file']} has {len(variables):,} variables; to see one, add --variable NAME"))
        columns = [column for column in variables[0] if any(variable[column] for variable in variables)]
        print_table(columns, [[_one_line(variable[column]) for column in columns] for variable in variables])
        return
    facts = [{"label": "file", "text": inspection["file"]}, *inspection["layout"]]
    facts += [fact for receipt in inspection["inputs"] for fact in receipt["facts"]]
    width = max(len(fact["label"]) for fact in facts)
    for fact in facts:
        say(_one_line(f"{fact['label']:{width}}  {fact['text']}"))
    for warning in inspection["advice"]:
        say(f"warning: {warning['message']}")


def _one_line(text: str) -> str:
    """Return a text without line ends, which a name in a file may hold."""
    return text.replace("\n", " ")
