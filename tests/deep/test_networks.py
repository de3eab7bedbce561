import numpy as np
import pytest
import torch
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.models.waveform.deep.networks import build
from cuffless.models.waveform.deep.training import load_weights
from cuffless.models.waveform.examples import SLACK, WaveExamples
from cuffless.models.waveform.files import SHIPPED, read_network
from cuffless.models.waveform.kinds import FULL_SCALE_MMHG
from cuffless.models.waveform.network import ConvolutionalNetwork
from cuffless.models.waveform.rhythm import without_rhythm
from cuffless.workflows.waveform.training import fit_network


def trained(file):
    network = build(file.about.kind)
    load_weights(network, file.arrays)
    return network.eval().requires_grad_(False)


def rmse_mmhg(file, examples):
    pairs = torch.tensor(examples.pairs[:4]).float().transpose(1, 2)
    wave = trained(file)(pairs).numpy() * FULL_SCALE_MMHG
    return np.sqrt(np.mean((wave - examples.abp[:4, SLACK:-SLACK]) ** 2))


@pytest.mark.parametrize(("kind", "count"), [("dense1", 331_905), ("dense2", 166_273)])
def test_the_dense_networks_have_the_papers_parameter_counts(kind, count):
    assert sum(own.numel() for own in build(kind).parameters()) == count


def test_the_gan_has_the_papers_layers():
    def widths(part):
        return [layer.out_features for layer in part if isinstance(layer, torch.nn.Linear)]

    gan = build("gan")
    assert (widths(gan.generator), widths(gan.critic)) == ([256, 512, 1024, 2000], [512, 256, 1])
    assert gan(torch.zeros(3, 100)).shape == (3, 1000, 2)


def test_numpy_runs_the_shipped_network_as_torch_does(unseen):
    file, features = read_network(SHIPPED), unseen.features.astype(np.float64)
    theirs = trained(file)(torch.tensor(features).float()).numpy()
    ours = [ConvolutionalNetwork(file.arrays).run(window) for window in features]
    assert theirs.std() > 0.5
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_our_network_learns_the_shape_of_a_wearer_that_it_has_not_seen(seen, unseen):
    network = ConvolutionalNetwork(fit_network("wave", seen, "simulated", epochs=15).arrays)
    pairs = zip(unseen.features, sliding_window_view(unseen.abp, 1000, axis=1), strict=True)
    best = [np.corrcoef(network.run(own), shifted)[0, 1:].max() for own, shifted in pairs]
    assert np.median(best) > 0.97


@pytest.mark.parametrize(("kind", "epochs"), [("lstm", 25), ("dense1", 60), ("dense2", 60)])
def test_a_network_of_the_paper_does_better_than_the_best_constant(seen, unseen, kind, epochs):
    file = fit_network(kind, seen, "simulated", epochs=epochs)
    assert rmse_mmhg(file, unseen) < 0.75 * unseen.abp[:4].std(dtype=np.float64)


def test_the_lstm_with_a_dense_layer_learns_the_windows_that_it_is_shown(seen):
    """One state cannot place a stranger's beats, so this is all that can be asked of it."""
    few = seen["0"].take(np.arange(4))
    file = fit_network("lstm-dense", {"few": few}, "simulated", epochs=30)
    assert rmse_mmhg(file, few) < 0.95 * few.abp.std(dtype=np.float64)


def test_the_gan_learns_the_ways_in_which_real_windows_differ(seen):
    """It starts with no variety at all, and chance would put 0.2% of any along these four axes."""
    real = (
        without_rhythm(WaveExamples.joined(list(seen.values())))[0].reshape(-1, 2000).astype(float)
    )
    axes = np.linalg.svd(real - real.mean(axis=0), full_matrices=False)[2][:4]
    noise = torch.randn(32, 100, generator=torch.Generator().manual_seed(0))
    made = trained(fit_network("gan", seen, "simulated", epochs=30))(noise)
    made = made.transpose(1, 2).flatten(1).numpy() / 2
    assert (made @ axes.T).var(axis=0).sum() > 0.2 * max(made.var(axis=0).sum(), real.var(0).sum())
