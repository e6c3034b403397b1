import numpy as np
import pytest
from scipy import signal

from cloudsieve.algorithms.arrays.kernels import weighted_sums
from cloudsieve.algorithms.networks.layers import Convolution, add_upsampled
from cloudsieve.algorithms.networks.weights import Weights


@pytest.fixture(params=["compiled", "plain"])
def version(request, monkeypatch):
    """Fail, rather than fall back, if the other version runs."""
    monkeypatch.setenv("CLOUDSIEVE_NUMBA", "1" if request.param == "compiled" else "0")
    monkeypatch.setattr(weighted_sums.KERNEL, "twin" if request.param == "compiled" else "_loop", None)


def plain_convolution(values, weights, bias):
    side = weights.shape[-1]
    padded = np.pad(values, ((0, 0), (1, 1), (1, 1))) if side == 3 else values
    result = np.array([signal.correlate(padded, kernel, "valid")[0] for kernel in weights]) + bias[:, None, None]
    return result[:, ::2, ::2] if side == 2 else result


@pytest.mark.parametrize("side", [1, 2, 3])
@pytest.mark.parametrize("shape", [(2, 2), (7, 51), (122, 158)])
@pytest.mark.parametrize(("inputs", "outputs"), [(5, 3), (8, 8)])
def test_a_layer_equals_a_plain_convolution(version, random, side, shape, inputs, outputs):
    values = random.standard_normal((inputs, *shape), np.float32)[:, :, ::-1]
    weights = random.standard_normal((outputs, inputs, side, side), np.float32)
    bias = random.standard_normal(outputs, np.float32)
    expected = plain_convolution(values, weights, bias)
    np.testing.assert_allclose(Convolution(weights, bias, relu=False)(values), expected, atol=1e-4)
    np.testing.assert_allclose(Convolution(weights, bias, relu=True)(values), expected.clip(0), atol=1e-4)


def test_a_layer_takes_no_cells(version):
    layer = Convolution(np.ones((2, 3, 1, 1), np.float32), np.ones(2, np.float32), relu=True)
    assert layer(np.empty((3, 1, 0), np.float32)).shape == (2, 1, 0)


def test_the_coarse_grid_is_enlarged_and_added(random):
    coarse = random.random((3, 4, 5), np.float32)
    fine = random.random((3, 8, 10), np.float32)
    assert np.array_equal(add_upsampled(coarse, fine.copy()), fine + coarse.repeat(2, axis=1).repeat(2, axis=2))


def test_weights_survive_being_written(random, tmp_path):
    layer = Convolution(random.standard_normal((2, 3, 3, 3), np.float32), np.float32([1e-6, -20]), relu=False)
    Weights({"only": layer}, {"seed": 7}).write(tmp_path / "weights.json")
    read = Weights.read(tmp_path / "weights.json")
    assert read.record == {"seed": 7} and not read.layers["only"].relu
    np.testing.assert_allclose(read.layers["only"].weights, layer.weights, rtol=1e-3)
    np.testing.assert_allclose(read.layers["only"].bias, layer.bias, rtol=1e-3)
