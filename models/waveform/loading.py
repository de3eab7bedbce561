"""Turns a network's file into something that draws a shape."""

from pathlib import Path

from cuffless.messages.errors import InputError
from cuffless.models.waveform.baselines import AVERAGE_BEAT, BEAT_POINTS, POPULATION
from cuffless.models.waveform.files import SHIPPED, NetworkFile, read_network, unusable
from cuffless.models.waveform.kinds import GAN, WAVE, require_torch
from cuffless.models.waveform.network import SHAPES, ConvolutionalNetwork
from cuffless.models.waveform.network_input import Shaper

_BASELINES = {AVERAGE_BEAT: (BEAT_POINTS,), POPULATION: (2,)}


def load_shaper(path: Path = SHIPPED) -> Shaper:
    """Read a network's file, and return its shaper."""
    return shaper_of(read_network(path), path)


def shaper_of(file: NetworkFile, path: Path) -> Shaper:
    """The shaper in a network's file. Only the paper's networks need torch."""
    kind = file.about.kind
    if kind == GAN:
        raise InputError(
            f"{path} is a GAN, which estimates nothing. Use it with `cuffless synthesize`."
        )
    wanted = _BASELINES | (SHAPES if kind == WAVE else {})
    if not wanted.items() <= {name: own.shape for name, own in file.arrays.items()}.items():
        raise unusable(path)
    if kind == WAVE:
        return ConvolutionalNetwork(file.arrays)
    require_torch(kind)
    from cuffless.models.waveform.deep.running import PaperNetwork

    try:
        return PaperNetwork(file)
    except ValueError as error:
        raise unusable(path) from error
