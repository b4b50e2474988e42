"""What a plugin prints, as whole lines and within bounds: a kernel may print at every point of every step."""

import threading

_LINE_CHARACTERS = 2000


class Lines:
    """Keeps the first `most` lines since the last `take`, and counts the rest. Any thread may write."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._lock = threading.RLock()
        self._begun: dict[int, str] = {}  # by each thread
        self._lines: list[str] = []
        self._left_out = 0

    def write(self, text: str) -> int:
        thread = threading.get_ident()
        with self._lock:
            *whole, rest = (self._begun.get(thread, "") + text).split("\n")
            self._begun[thread] = rest[:_LINE_CHARACTERS]
            room = self._most - len(self._lines)
            self._lines += [line[:_LINE_CHARACTERS] for line in whole[:room]]
            self._left_out += len(whole[room:])
        return len(text)

    def end(self) -> None:
        """Count unfinished lines as whole."""
        with self._lock:
            begun, self._begun = self._begun.values(), {}
            self.write("".join(f"{line}\n" for line in begun if line))

    def take(self) -> list[str]:
        with self._lock:
            lines = self._lines + [f"({self._left_out:,} more lines are left out)"] * bool(self._left_out)
            self._lines, self._left_out = [], 0
        return lines
