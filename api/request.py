"""Builds the request that `analyze` and `waveform` give to their workflows."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import replace

from cuffless.api.arguments import FilePath, optional_path
from cuffless.api.cuffs import Cuffs, cuff_input
from cuffless.config.columns import Columns
from cuffless.config.settings import Settings
from cuffless.drivers.source import Source
from cuffless.workflows import patient_link
from cuffless.workflows.analyze import AnalysisRequest, with_slopes


@contextmanager
def analysis_request(
    given: Path | Source,
    columns: Columns,
    flags: Mapping[str, object],
    *,
    cuff: Cuffs | None,
    patient: str | None,
    config: FilePath | None,
    force: bool,
) -> Iterator[AnalysisRequest]:
    """A request that starts from the default settings, not from the user's own settings file."""
    with cuff_input(cuff) as (cuff_file, cuffs):
        request = AnalysisRequest(
            columns=columns,
            flags=flags,
            config=optional_path("config", config),
            cuff_file=cuff_file,
            patient=None if patient is None else str(patient),
            force=force,
            cuffs=cuffs,
            base=Settings(),
        )
        if isinstance(given, Path):
            yield with_slopes(request, given)
        else:
            patient_id, slopes = patient_link.look_up(request.patient)
            yield replace(request, patient=patient_id, slopes=slopes)
