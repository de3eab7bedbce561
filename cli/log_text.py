"""Shows the log on the terminal, for `--verbose`."""

import logging

from cuffless.cli.output import notice
from cuffless.config.log import log_path, read_log

MOST_LINES = 200


class TerminalLog(logging.Handler):
    """Prints every entry on standard error as it is made."""

    def __init__(self) -> None:
        super().__init__(logging.DEBUG)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            for line in self.format(record).splitlines():
                notice(line)
        except OSError:
            self.handleError(record)


def show_stored_log() -> None:
    """Print the end of the log that earlier commands wrote."""
    lines = read_log().splitlines()
    notice(f"The end of {log_path()}:" if lines else f"Nothing has been logged in {log_path()}.")
    for line in lines[-MOST_LINES:]:
        notice(line)
