"""How the model that made a recording's readings scored, as its own file tells."""

from msgspec import Struct

from cuffless.analysis.report.indices import Both
from cuffless.messages.errors import InputError, UsageError
from cuffless.messages.journal import Header
from cuffless.models.pressure.catalogue import find_model
from cuffless.models.scoring.trials import NO_CUFF, ONE_CUFF


class TrackRecord(Struct, frozen=True):
    """Mean absolute errors in mmHg, on patients whom the fit had not seen. The baseline is one
    cuff reading, held; or without a calibration, the population's mean."""

    trained_on: str
    patients: int
    mae: Both
    baseline_mae: Both


def track_record(
    header: Header, *, calibrated: bool, setting: str | None = None
) -> TrackRecord | None:
    """None unless the very file that made the readings is on this computer."""
    try:
        found = find_model(str(header.settings.get("model", header.model.name)))
    except (InputError, UsageError, OSError):
        return None
    model, identity = found.file_for(setting), found.identity
    protocol = (ONE_CUFF if calibrated else NO_CUFF).key
    merits = {merit.pressure: merit for merit in model.score if merit.protocol == protocol}
    if identity.digest != header.model.digest or not {"SBP", "DBP"} <= merits.keys():
        return None
    sbp, dbp, data = merits["SBP"], merits["DBP"], model.trained_on
    baseline = Both(sbp.baseline_mae, dbp.baseline_mae)
    return TrackRecord(data.name, data.patients, Both(sbp.mae, dbp.mae), baseline)
