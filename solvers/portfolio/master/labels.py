"""Names for the variables and rows of an LP or MPS file, which every solver reads alike."""

import re
import unicodedata
from typing import Any

LONGEST_NAME = 80
"""CBC's LP reader takes 100 characters. Pyomo adds five to a row's name, and we add a number."""

_KEYWORDS = (
    "min|minimi[sz]e|minimum|max|maximi[sz]e|maximum|st|subject|such|to|that|bounds?|free|end|"
    "bin|binary|binaries|gen|generals?|int|integers?|semis?|sos[12]?|s[12]|lazy|user|"
    "name|objsense|objsence|objname|rows|columns|rhs|ranges|marker|endata|sets|indicators|"
    "quadobj|qmatrix|qsection|qcmatrix|csection|delayedrows|modelcuts|usercuts|lazycons|"
    "gencons|pwlobj|pwlnam|pwlcon|one_var_constant"
)
_MISREAD = re.compile(rf"(?:{_KEYWORDS})$|[\d(]|e(?:\d|$)|inf|nan", re.IGNORECASE)
"""A keyword of either format, or a name whose start a reader takes for a number."""


class Labels:
    """Pyomo's names in ASCII letters and digits. Those that would then be alike are numbered."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, component: Any) -> str:
        name = _in_ascii(component.getname(fully_qualified=True).replace("'", ""))
        name = re.sub(r"[^A-Za-z0-9()]+", "_", name.replace("[", "(").replace("]", ")"))
        label = name = (f"x_{name}" if _MISREAD.match(name) else name)[:LONGEST_NAME]
        number = len(self._taken)
        while label in self._taken:
            label, number = f"{name}_{number}", number + 1
        self._taken.add(label)
        return label


def _in_ascii(name: str) -> str:
    """Letters lose their accents, and those of other scripts become their code points: `u0416`."""
    if name.isascii():
        return name

    def spelled(letter: str) -> str:
        base = unicodedata.normalize("NFD", letter)[0]
        return base if base.isascii() or not letter.isalnum() else f"u{ord(letter):04X}"

    return "".join(map(spelled, name))
