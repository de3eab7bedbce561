"""The work of `doctor` for an LSL stream or a serial port."""

from collections.abc import Callable
from contextlib import closing

from cuffless.analysis.checkup.device import Checkup
from cuffless.analysis.checkup.finding import Finding
from cuffless.analysis.checkup.instrument import judge_instrument
from cuffless.config.columns import Columns
from cuffless.messages.errors import InputError
from cuffless.workflows.feedback import SILENT, reporting_to
from cuffless.workflows.sources import start_instrument


def check_instrument(
    name: str, columns: Columns, duration_s: float, on_time: Callable[[float], None]
) -> Checkup:
    """Sample the source `name` and judge it. One that cannot start is a fault, and not an error."""
    try:
        with reporting_to(SILENT):  # The notes become the first finding.
            source = start_instrument(name, columns, duration_s)
    except InputError as error:
        cause, stop, remedy = str(error).partition(". ")
        return Checkup([Finding.fault("source", "no_source", cause + stop.strip(), remedy)])
    batches = []
    with closing(source):
        for batch in source.batches:
            batches.append(batch)
            on_time(batch.until_t)
    return judge_instrument(source.info, batches)
