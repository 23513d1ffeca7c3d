import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spinbridge.compute.xc import FUNCTIONALS, exchange_correlation


@pytest.mark.parametrize(("name", "theirs"), [("lda", "LDA_X,LDA_C_PZ"), ("lda-pw", "LDA_X,LDA_C_PW"), ("pbe", "PBE")])
def test_against_libxc(name, theirs):
    libxc = pytest.importorskip("pyscf.dft.libxc")
    n = np.geomspace(1e-4, 50, 40)
    slope = 1.5 * n ** (4 / 3) * np.linspace(0.1, 8, 40)
    per_electron, derivatives, *_ = libxc.eval_xc(theirs, [n, slope, 0 * n, 0 * n] if name == "pbe" else n)
    energy, by_n, by_sigma = exchange_correlation(name, n, slope**2, thresholds=False)
    # libxc's PBE has one more digit in a constant of the uniform gas.
    np.testing.assert_allclose(energy, n * per_electron, rtol=1e-5)
    np.testing.assert_allclose(by_n, derivatives[0], rtol=1e-5)
    if name == "pbe":
        np.testing.assert_allclose(by_sigma * n ** (4 / 3), derivatives[1] * n ** (4 / 3), atol=1e-7)


@given(st.sampled_from(list(FUNCTIONALS)), st.floats(-3, -0.7) | st.floats(-0.5, 2), st.floats(0.3, 10))
def test_the_derivatives_are_those_of_the_energy(name, log_n, reduced_gradient):
    n, step = 10**log_n, 1e-5
    sigma = (reduced_gradient * n ** (4 / 3)) ** 2
    densities, sigmas = n * (1 + step * np.array([0, 1, -1, 0, 0])), sigma * (1 + step * np.array([0, 0, 0, 1, -1]))
    energy, by_n, by_sigma = exchange_correlation(name, densities, sigmas)
    assert (energy[1] - energy[2]) / (2 * step) == pytest.approx(n * by_n[0], rel=1e-7)
    assert (energy[3] - energy[4]) / (2 * step) == pytest.approx(sigma * by_sigma[0], abs=1e-8 * abs(energy[0]))


def test_vacuum_gives_nothing():
    assert not np.any(exchange_correlation("pbe", np.array([0.0, -1e-12, 1e-12]), np.array([0.0, 1e-3, 1e-30])))
