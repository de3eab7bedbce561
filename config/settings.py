"""All settings: read from TOML, overridden by flags, and checked on the way."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import Struct, field, inspect

from cuffless.config.adc import AdcSettings
from cuffless.config.analysis import AnalysisSettings
from cuffless.config.network import NetworkSettings
from cuffless.config.text import decode_text
from cuffless.messages.errors import InputError, UsageError

MAX_FILE_BYTES = 1 << 20
S = TypeVar("S", bound=Struct)


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    analysis: AnalysisSettings = field(default_factory=AnalysisSettings)
    adc: AdcSettings = field(default_factory=AdcSettings)
    network: NetworkSettings = field(default_factory=NetworkSettings)


def default_path() -> Path:
    from platformdirs import user_config_path

    return user_config_path("cuffless") / "settings.toml"


def load_settings(path: Path | None = None, base: Settings | None = None) -> Settings:
    """`base` with what the file sets: `path`, else $CUFFLESS_CONFIG, else the user's own file."""
    base = base or Settings()
    if path is None and (named := os.environ.get("CUFFLESS_CONFIG")):
        path = Path(named)
    if path is None:
        path = default_path()
        if not path.exists():
            return base
    try:
        return override(base, _read_toml(path))
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from error


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check --config.") from error
    if len(raw) > MAX_FILE_BYTES:
        raise UsageError("this is too large to be a settings file. Check --config.")
    # A page that settings are pasted from may have had no-break spaces.
    lines = decode_text(raw).replace("\N{NO-BREAK SPACE}", " ").splitlines()
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f'{error}. Write key = value, with text in "quotes".') from error


def override(settings: S, changes: Mapping[str, Any]) -> S:
    """A checked copy with `changes`. None changes nothing, as for a flag that was not given."""
    described = inspect.type_info(type(settings))
    assert isinstance(described, inspect.StructType)
    kinds = {item.name: item.type for item in described.fields}
    types = {item.name: item.type for item in msgspec.structs.fields(settings)}
    values = msgspec.structs.asdict(settings)
    for written, value in changes.items():
        key = written.lower().replace("-", "_")
        if key not in kinds:
            raise UsageError(f"There is no setting {written!r}. {_where(key, kinds)}")
        if isinstance(values[key], Struct):
            if not isinstance(value, Mapping):
                raise UsageError(f"{key} is a table. Write [{key}], then its keys.")
            values[key] = override(values[key], value)
        elif value is not None:
            values[key] = _convert(key, value, types[key], kinds[key])
    try:
        return type(settings)(**values)
    except ValueError as error:
        raise UsageError(str(error)) from error


def _where(key: str, kinds: Mapping[str, inspect.Type]) -> str:
    for table, kind in kinds.items():
        if isinstance(kind, inspect.StructType) and key in (item.name for item in kind.fields):
            return f"Put it under [{table}]."
    return f"Choose from: {', '.join(kinds)}."


def _convert(key: str, value: object, wanted: Any, kind: inspect.Type) -> object:
    for spelling in _spellings(value):
        try:
            return msgspec.convert(spelling, wanted)
        except msgspec.ValidationError:
            continue
    raise UsageError(f"{key} cannot be {value!r}. Choose from: {', '.join(_choices(kind))}.")


def _spellings(value: object) -> list[object]:
    """The value as written, then what else its text may mean: `Auto`, `"50"`, `"0x48"`, `"0,5"`."""
    if not isinstance(value, str):
        return [value]
    text = value.strip().lower()
    try:
        return [value, text, tomllib.loads(f"value = {text.replace(',', '.')}")["value"]]
    except tomllib.TOMLDecodeError:
        return [value, text]


def _choices(kind: inspect.Type) -> list[str]:
    match kind:
        case inspect.UnionType():
            return [choice for member in kind.types for choice in _choices(member)]
        case inspect.LiteralType():
            return [str(value) for value in kind.values]
        case inspect.BoolType():
            return ["true", "false"]
        case inspect.IntType():
            return ["a whole number"]
        case inspect.FloatType():
            return ["a number"]
        case inspect.StrType():
            return ["text in quotes"]
        case inspect.NoneType():
            return []
    return ["a list in [brackets]"]
