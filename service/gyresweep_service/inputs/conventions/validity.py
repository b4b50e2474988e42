"""The key `valid`: a formula of a file's own variables, which says where a field has a value."""

import keyword
import re
from collections.abc import Callable, Iterable

import numpy as np

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.spec.values import formula
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array


def name_in_formula(name: str) -> str:
    """Return a variable's name as a formula writes it: `Quality flag` becomes `Quality_flag`."""
    word = re.sub(r"\W+", "_", name).strip("_")
    return f"_{word}" if not word.isidentifier() or keyword.iskeyword(word) else word


class Validity:
    """The formula of `valid`, for a file whose variables have these `names`. Raises ValueError."""

    def __init__(self, text: str, names: Iterable[str]) -> None:
        try:
            self._formula = formula.parse(text)
        except ValueError as error:
            raise ValueError(f"valid: {error}. Write a condition, such as mask == 1") from None
        known = {name_in_formula(name): name for name in names}
        if not self._formula.names:
            raise ValueError(f"valid must use a variable of the file; {suggest('', [*known][:30])}")
        self.variables: dict[str, str] = {}  # the file's name for each word of the formula
        for word in sorted(self._formula.names):
            alike = [word] if word in known else [other for other in known if other.lower() == word.lower()]
            if len(alike) != 1:
                raise ValueError(
                    f"valid: it has no variable {shorten(word)} of numbers along the field's dimensions; "
                    f"{suggest(word, [*known][:30])}"
                )
            self.variables[word] = known[alike[0]]

    def holds(self, read: Callable[[str], Array]) -> Mask:
        """Mark where the formula is known to be true. `read` returns a variable's values by its name in the file."""
        result = self._formula({word: read(name) for word, name in self.variables.items()})
        return np.asarray((result != 0) & ~np.isnan(result))
