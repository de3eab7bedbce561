"""What one check of the device found."""

from typing import Literal, Self

from msgspec import Struct


class Finding(Struct, frozen=True):
    """`check` is what was looked at, and `kind` a word for what is wrong with it, if anything.

    A fault should be fixed before recording. A warning does not prevent a good recording.
    """

    check: str
    status: Literal["ok", "warning", "fault", "skipped"]
    detail: str
    remedy: str | None = None
    kind: str | None = None

    @classmethod
    def ok(cls, check: str, detail: str) -> Self:
        return cls(check, "ok", detail)

    @classmethod
    def skipped(cls, check: str, detail: str) -> Self:
        return cls(check, "skipped", detail)

    @classmethod
    def warning(cls, check: str, kind: str, detail: str, remedy: str) -> Self:
        return cls(check, "warning", detail, remedy, kind)

    @classmethod
    def fault(cls, check: str, kind: str, detail: str, remedy: str) -> Self:
        return cls(check, "fault", detail, remedy, kind)
