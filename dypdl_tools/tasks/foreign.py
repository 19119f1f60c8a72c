"""What the conversions from and to other planning libraries share."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

from dypdl_tools.pddl.writer import KEYWORDS


class Names:
    """A legal PDDL name of its own for each thing of a library whose names may be any text."""

    def __init__(self, reserved: Iterable[str] = (), prefix: str = "") -> None:
        self._prefix = prefix
        self._taken = {*KEYWORDS, *reserved}
        self._names: dict[Hashable, str] = {}
        #: The key that each name was made for.
        self.owners: dict[str, Any] = {}

    def of(self, text: str, key: Hashable = None) -> str:
        """The name for `key`, or else for `text`: as close to `text` as can be."""
        key = text if key is None else key
        if key not in self._names:
            stem = re.sub(r"[^a-z0-9_-]", "_", text.lower().removeprefix("?"))
            name = stem = self._prefix + (stem if stem[:1].isalpha() else f"n{stem}")
            count = 1
            while name in self._taken:
                count += 1
                name = f"{stem}-{count}"
            self._taken.add(name)
            self._names[key], self.owners[name] = name, key
        return self._names[key]


def flattened(root: Any, operands: Callable[[Any], Sequence[Any] | None]) -> Iterator[Any]:
    """The leaves of a chain of one operator, however long. `operands` gives None for a leaf."""
    pending = [root]
    while pending:
        node = pending.pop()
        if (inner := operands(node)) is None:
            yield node
        else:
            pending.extend(reversed(inner))
