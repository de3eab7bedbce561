"""Why the converter, or a sensor that is read with it, cannot be used."""

from msgspec import Struct

from cuffless.messages.errors import InputError


class Problem(Struct, frozen=True, tag=True, array_like=True):
    """`kind` is a word for programs, such as `no_i2c`. The other two are sentences."""

    kind: str
    cause: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}"


class AdcError(InputError):
    """A `Problem`, as an exception."""

    def __init__(self, kind: str, cause: str, remedy: str) -> None:
        self.problem = Problem(kind, cause, remedy)
        super().__init__(str(self.problem))
        self.kind = kind
        self.cause = cause
        self.remedy = remedy
