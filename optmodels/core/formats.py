"""The syntax and the version of what users store: problems, results and configs."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from optmodels.core.errors import Fault, InputError
from optmodels.core.text import quoted

FORMAT = 1
_KEY = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:^|[\n\r{{,\[])[ \t]*+(?:{_KEY}[ \t]*+\.[ \t]*+){{100}}")


def parse_json(text: str, file: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            message = f"{quoted(key)} stands twice in the object {quoted(mapping)}. Keep one."
            raise InputError([Fault(message, file)])
        return mapping

    with _syntax_checked("JSON", file):
        return json.loads(text, object_pairs_hook=without_repeats)


def parse_toml(text: str, file: str) -> Any:
    if deep := _DEEP_KEY.search(text):  # The parser's memory grows with the square of the depth.
        message = "this key has too many dots. Put quotes around a name that has dots in it."
        raise InputError([Fault(message, file, row=text.count("\n", 0, deep.end()) + 1)])
    with _syntax_checked("TOML", file):
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))


@contextmanager
def _syntax_checked(language: str, file: str) -> Iterator[None]:
    """Report the errors for which the file is at fault. A huge integer is a plain `ValueError`."""
    try:
        yield
    except (ValueError, RecursionError) as error:
        refusals = json.JSONDecodeError, tomllib.TOMLDecodeError, RecursionError
        if not (isinstance(error, refusals) or "integer string conversion" in str(error)):
            raise
        raise InputError([Fault(f"this is not valid {language}. {error}.", file)]) from None


def check_format(version: object, where: Fault) -> None:
    if str(version).strip() in (f"{FORMAT}", f"{FORMAT}.0"):
        return
    message = (
        f"this is format {quoted(version).strip(chr(34))}, and this version of optmodels reads "
        f"format {FORMAT}. For a newer format, upgrade optmodels."
    )
    raise InputError([Fault(message, where.file, where.table, where.row)])
