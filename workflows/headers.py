"""The header of a new recording."""

import uuid
from zoneinfo import ZoneInfo

import msgspec

from cuffless.config.analysis import AnalysisSettings
from cuffless.config.text import encodable
from cuffless.messages.journal import Header
from cuffless.messages.samples import SourceInfo
from cuffless.models.pressure.catalogue import find_model
from cuffless.workflows.version import software_version


def new_header(
    info: SourceInfo,
    settings: AnalysisSettings,
    patient: str | None = None,
    slopes: str | None = None,
) -> Header:
    """Loads the model, so a wrong one is refused before anything is written."""
    zone = info.start and info.start.tzinfo
    return Header(
        id=uuid.uuid4().hex,
        source=encodable(info.name),
        model=find_model(settings.model).identity,
        settings=msgspec.to_builtins(settings),
        simulated=info.simulated,
        start=info.start,
        time_zone=zone.key if isinstance(zone, ZoneInfo) else None,
        patient=patient,
        slopes=slopes,
        software=software_version(),
    )
