import io
import sys
import zipfile

import numpy as np
import pytest
from msgspec.structs import replace

from cuffless.messages.errors import InputError
from cuffless.models.waveform.files import SHIPPED, read_network
from cuffless.models.waveform.loading import load_shaper


@pytest.fixture
def shipped():
    return read_network(SHIPPED)


@pytest.fixture
def load(tmp_path):
    def call(content):
        (tmp_path / "net.npz").write_bytes(content)
        return load_shaper(tmp_path / "net.npz")

    return call


def test_the_shipped_network_is_small_and_plain_numpy_reads_it(shipped):
    assert SHIPPED.stat().st_size < 2_000_000
    with np.load(SHIPPED, allow_pickle=False) as arrays:
        np.testing.assert_array_equal(arrays["stem.weight"], shipped.arrays["stem.weight"])


def test_a_file_is_written_back_byte_for_byte(shipped):
    assert shipped.encode() == SHIPPED.read_bytes()


def test_a_newer_format_is_refused(shipped, load):
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        load(replace(shipped, about=replace(shipped.about, format=2)).encode())


@pytest.mark.parametrize("keep", [0, 2, 100, 50_000])
def test_a_file_that_is_cut_short_is_refused(load, keep):
    with pytest.raises(InputError, match="damaged"):
        load(SHIPPED.read_bytes()[:keep])


@pytest.mark.parametrize(
    "change", [lambda own: own[1:], lambda own: own * np.nan, lambda own: own.astype("U4")]
)
def test_wrong_weights_are_refused(shipped, load, change):
    arrays = {**shipped.arrays, "head.bias": change(shipped.arrays["head.bias"])}
    with pytest.raises(InputError, match="damaged"):
        load(replace(shipped, arrays=arrays).encode())


def test_pickled_arrays_are_refused(load):
    content = io.BytesIO(SHIPPED.read_bytes())
    with zipfile.ZipFile(content, "a") as archive, archive.open("extra.npy", "w") as member:
        np.save(member, np.array([{}], object), allow_pickle=True)
    with pytest.raises(InputError, match="damaged"):
        load(content.getvalue())


def test_a_gan_draws_no_wave(shipped, load):
    with pytest.raises(InputError, match="synthesize"):
        load(replace(shipped, about=replace(shipped.about, kind="gan")).encode())


def test_without_torch_a_network_of_the_paper_says_how_to_get_it(shipped, load, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match="`deep` extra"):
        load(replace(shipped, about=replace(shipped.about, kind="lstm")).encode())
