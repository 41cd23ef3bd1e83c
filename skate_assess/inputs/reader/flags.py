"""A table named on the command line, whose remedies are flags and not keys of a model file."""

import re
import shlex
import tomllib
from collections.abc import Mapping

from skate_assess.inputs.reader.source import TableSource

_FLAGS = {"columns": "column", "codes": "code", "units": "unit"}
_OF_THE_FIT = ("by", "reads", "maternity", "survey")
_KEYS = (*(key for key in TableSource.model_fields if key != "file"), *_OF_THE_FIT)
_TEXT = r'"(?:[^"\\]|\\.)*"'
_FLAT = rf'(?:{_TEXT}|[^"{{}}\[\]])*'
_VALUE = rf"{_TEXT}|true|\[{_FLAT}\]|\{{{_FLAT}(?:\{{{_FLAT}\}}{_FLAT})*\}}"
_SETTING = re.compile(rf"(?<![\w'])(?:{'|'.join(_KEYS)}) = (?:{_VALUE})")


class CommandLineSource(TableSource):
    """``prefix`` begins the flags of this table: "strata-" for --strata-where."""

    prefix: str = ""

    def _phrase(self, text: str) -> str:
        return _SETTING.sub(self._as_flags, text)

    def _as_flags(self, found: re.Match[str]) -> str:
        try:
            ((key, value),) = tomllib.loads(found[0]).items()
        except tomllib.TOMLDecodeError:
            return found[0]
        flag = f"--{self.prefix * (key not in _OF_THE_FIT)}{_FLAGS.get(key, key)}"
        if value is True:
            return flag
        return " ".join(f"{flag} {shlex.quote(text)}" for text in _arguments(key, value))


def _arguments(key: str, value: object) -> list[str]:
    if isinstance(value, list):
        return [",".join(value)] if key == "reads" else [str(item) for item in value]
    if not isinstance(value, Mapping):
        return [str(value)]
    if key != "codes":
        return [f"{name}={one}" for name, item in value.items() for one in _arguments(key, item)]
    by_meaning: dict[tuple[str, str], list[str]] = {}
    for name, meanings in value.items():
        for code, meaning in meanings.items():
            # Each unknown code keeps a blank of its own to fill in.
            by_meaning.setdefault((name, f"{meaning}\0{code * (meaning == '...')}"), []).append(
                code
            )
    return [
        f"{name}:{','.join(codes)}={meaning.partition('\0')[0]}"
        for (name, meaning), codes in by_meaning.items()
    ]
