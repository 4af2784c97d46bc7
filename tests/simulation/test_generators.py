import numpy as np
from numba import njit
from scipy import stats

from motorlib.simulation.generators import box_muller, fill_normals, splitmix, xoshiro
from motorlib.simulation.layout import LANES
from motorlib.simulation.simd import load, store


@njit
def words_from(state, out):
    current = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    for row in range(len(out)):
        word, current = xoshiro(current)
        store(out, row, word)


@njit
def normals_from(words, out):
    for row in range(0, len(out), 2):
        first, second = box_muller(load(words, row), load(words, row + 1))
        store(out, row, first)
        store(out, row + 1, second)


def test_splitmix_gives_the_published_sequence():
    stream = np.array([1234567], np.uint64)
    draw = njit(splitmix)
    assert [draw(stream, 0) for _ in range(3)] == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_xoshiro_gives_the_published_sequence_in_every_lane():
    out = np.zeros((7, LANES), np.uint32)
    words_from(np.repeat(np.array([[1], [2], [3], [4]], np.uint32), LANES, axis=1), out)
    assert (out.T == [5, 12295, 25178119, 27286542, 39879690, 1140358681, 3276312097]).all()


def test_the_polynomials_are_good_to_single_precision():
    words = np.random.default_rng(0).integers(2**32, size=(20_000, LANES), dtype=np.uint32)
    words[0, :3] = 0, 1, 2**32 - 1
    normals_from(words, out := np.zeros(words.shape, np.float32))
    radius = np.sqrt(-2 * np.log(((words[::2] >> 1) | 1).astype(np.float32).astype(float) / 2**31))
    angle = (words[1::2] << 1).view(np.int32) * np.pi / 2**32
    exact = radius * [np.sin(angle), np.where(words[1::2] >> 31, -1, 1) * np.cos(angle)]
    assert abs([out[::2], out[1::2]] - exact).max() < 8 * np.finfo(np.float32).eps * 2


def test_the_noise_is_normal_and_uncorrelated():
    words = np.random.default_rng(1).integers(2**32, size=(4, LANES), dtype=np.uint32)
    njit(fill_normals)(words, noise := np.zeros((100_000, LANES), np.float32), 0, 100_000)
    assert stats.kstest(noise.ravel().astype(float), "norm").pvalue > 1e-4
    for a, b in [(noise[1:], noise[:-1]), (noise[:, 1:], noise[:, :-1]), (noise[1:] ** 2 - 1, noise[:-1] ** 2 - 1)]:
        assert abs(np.mean(a * b, dtype=float)) < 4 * (a * b).std() / a.size**0.5
