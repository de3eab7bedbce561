"""The scores of the wave's networks, as tables."""

from math import isnan

from cuffless.analysis.waveform.comparison import CONSTANT
from cuffless.cli.output import print_table, say
from cuffless.models.waveform.scoring import WaveErrors, WaveScore
from cuffless.workflows.waveform.evaluation import (
    BEAT,
    SHIFTED_PPG,
    Realism,
    WaveEvaluation,
    WaveScores,
)

_BASELINES = {SHIFTED_PPG: "the PPG, shifted", BEAT: "an average beat", CONSTANT: "a constant"}


def show_evaluation(evaluation: WaveEvaluation) -> None:
    if waves := evaluation.waves:
        windows = waves.scores[CONSTANT].windows
        say(
            f"{evaluation.data}: {windows:,} windows of 8 s, {waves.patients} unseen patients",
            "bold",
        )
        say(f"There is a wave in {waves.covered:.0%} of the windows with a working arterial line.")
        _show_shape(waves)
        _show_level(waves)
    if evaluation.gan:
        _show_realism(evaluation.gan)
    if evaluation.simulated:
        say("These recordings are simulated, so the scores say nothing of real people.")


def _show_shape(waves: WaveScores) -> None:
    _heading("Shape: correlation with the arterial line, shifted by up to 80 ms")
    rows = [
        (_BASELINES.get(name, name), *_correlations(score))
        for name, score in waves.scores.items()
        if name != CONSTANT
    ]
    print_table(("", "Median", "95% interval", "10th centile", "Unshifted"), rows)


def _show_level(waves: WaveScores) -> None:
    _heading("Level, in mmHg: RMSE of the wave, and MAE of each window's SBP and DBP")
    rows = [
        (_BASELINES.get(name, name), *_errors(score.no_cuff), *_errors(score.cuff))
        for name, score in waves.scores.items()
    ]
    print_table(("", "No cuff: RMSE", "SBP", "DBP", "One cuff: RMSE", "SBP", "DBP"), rows)
    say("The constant is the population's mean with no cuff, and else that reading, held.")
    if (paper := waves.paper).scaled_loss:
        _heading("Scaled loss, with no cuff")
        losses = [
            (name, _number(waves.scores[name].scaled_loss, 4), loss)
            for name, loss in paper.scaled_loss.items()
        ]
        print_table(("", "Here", "In the paper"), losses)
        say(f"The paper gives an MAE of {paper.sbp_mae}/{paper.dbp_mae} mmHg.")
        say("It does not say how pressure was scaled, nor that patients were kept apart.")


def _show_realism(realism: Realism) -> None:
    _heading("The GAN: the beats that the pipeline finds, and accepts")
    rows = [
        (label, own.windows, own.beats, f"{own.accepted:.0%}")
        for label, own in (("synthetic", realism.synthetic), ("real", realism.real))
    ]
    print_table(("", "Windows", "Beats", "Accepted"), rows)


def _heading(text: str) -> None:
    say("")
    say(text, "bold")


def _correlations(score: WaveScore) -> tuple[str, ...]:
    interval = f"{score.r_low:.3f}–{score.r_high:.3f}"
    return f"{score.r:.3f}", interval, f"{score.r_tenth_percentile:.3f}", f"{score.r_unshifted:.3f}"


def _errors(errors: WaveErrors) -> list[str]:
    return [_number(mmhg, 1) for mmhg in (errors.rmse, errors.sbp_mae, errors.dbp_mae)]


def _number(value: float, places: int) -> str:
    return "" if isnan(value) else f"{value:.{places}f}"
