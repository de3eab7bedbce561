"""Why sampling cannot start."""

from cuffless.messages.errors import InputError


class AdcError(InputError):
    """`kind` is a word for programs, such as `no_i2c`, `no_permission` or `wrong_address`."""

    def __init__(self, kind: str, cause: str, remedy: str) -> None:
        super().__init__(f"{cause} {remedy}")
        self.kind = kind
        self.cause = cause
        self.remedy = remedy
