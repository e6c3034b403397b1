import numpy as np

from cloudsieve.algorithms.core.bands import Band
from cloudsieve.algorithms.detectors.combined.channels import Channel, find_channels
from cloudsieve.algorithms.detectors.combined.features import features_of
from cloudsieve.algorithms.detectors.combined.model import WEIGHTS, shipped_model
from cloudsieve.algorithms.detectors.combined.network import REACH
from cloudsieve.algorithms.networks.unet import STRIDE
from support.scenes import SENTINEL2


def test_nothing_beyond_the_reach_changes_a_block(random):
    side = 2 * REACH + 3 * STRIDE
    stack = random.uniform(0.05, 0.4, (len(Channel), side, side)).astype(np.float32)
    block = slice(REACH + STRIDE, REACH + 2 * STRIDE)

    def odds_if_changed_beyond(reach):
        near = slice(block.start - reach, block.stop + reach)
        changed = stack[:, ::-1] + 0.3
        changed[:, near, near] = stack[:, near, near]
        return shipped_model().network.log_odds(changed, top_of_atmosphere=True, cell_size=20)[:, block, block]

    unchanged = odds_if_changed_beyond(REACH + STRIDE)
    assert np.array_equal(odds_if_changed_beyond(REACH), unchanged)
    assert np.abs(odds_if_changed_beyond(50) - unchanged).max() > 0.01, "it must see at least a kilometre"


def test_features_are_bounded_whatever_the_values(random):
    values = np.float32([np.nan, np.inf, -np.inf, -5, 0, 1e-9, 0.1, 0.9, 300, 1e30])
    stack = random.choice(values, (len(Channel), 60, 60))
    assert np.abs(features_of(stack, top_of_atmosphere=True, cell_size=0.1)).max() < 50


def test_channels_of_sentinel2():
    found = find_channels(SENTINEL2, top_of_atmosphere=True)
    names = [SENTINEL2[band].name for bands in found.values() for band in bands]
    assert names == ["B02", "B03", "B04", "B8A", "B11", "B12", "B10", "B09"]
    assert found.keys() - find_channels(SENTINEL2, top_of_atmosphere=False).keys() == {Channel.CIRRUS, Channel.VAPOUR}


def test_narrow_bands_are_averaged():
    bands = [Band(str(wavelength), wavelength, 10) for wavelength in range(400, 1000, 10)]
    red = find_channels(bands, top_of_atmosphere=False)[Channel.RED]
    assert [bands[index].wavelength for index in red] == [650, 660, 670]


def test_weights_are_a_small_text_file():
    assert len(WEIGHTS.read_text("ascii")) < 3_000_000
