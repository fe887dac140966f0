import awkward as ak
import numpy as np
import pytest
import vector

from invcount.kinematics import mt, mt2, mv

FIRST = vector.obj(px=410, py=20, pz=70, mass=100)
SECOND = vector.obj(px=-210, py=-300, pz=-500, mass=150)
MET = vector.obj(px=-200, py=280)
MT2 = 385.577741892

COORDINATES = [
    (*azimuthal, longitudinal, temporal)
    for azimuthal in (("px", "py"), ("pt", "phi"))
    for longitudinal in ("pz", "eta", "theta")
    for temporal in ("energy", "mass")
]
BACKENDS = {
    "object": lambda columns: vector.obj(**columns),
    "numpy": lambda columns: vector.array({k: np.full(3, v) for k, v in columns.items()}),
    "awkward": lambda columns: vector.zip({k: np.full(3, v) for k, v in columns.items()}),
    "record": lambda columns: vector.zip({k: np.full(3, v) for k, v in columns.items()})[1],
    "plain awkward": lambda columns: ak.zip({k: np.full(3, v) for k, v in columns.items()}),
}


@pytest.mark.parametrize("backend", BACKENDS.values(), ids=BACKENDS)
@pytest.mark.parametrize("names", COORDINATES, ids="-".join)
def test_every_backend_and_coordinate_system_gives_the_same_masses(backend, names):
    first, second = (backend({n: getattr(v, n) for n in names}) for v in (FIRST, SECOND))
    met = backend({name: getattr(MET, name) for name in names[:2]})
    expected_mt = np.sqrt((np.hypot(100, FIRST.pt) + MET.pt) ** 2 - 210**2 - 300**2)
    np.testing.assert_allclose(mt2(first, second, met), MT2)
    np.testing.assert_allclose(mt(first, met), expected_mt)
    np.testing.assert_allclose(mv(first), 100)
    np.testing.assert_allclose(mv([first, second]), (FIRST + SECOND).mass)


def test_mt_does_not_depend_on_rapidity():
    lepton, met = vector.obj(pt=40, phi=0, eta=1.5, mass=0), vector.obj(pt=40, phi=2)
    assert mt(lepton, met) == pytest.approx(67.3177, abs=1e-4)


def test_vectors_with_no_time_component_are_massless():
    met = vector.obj(pt=40, phi=np.pi, eta=3, mass=50)
    assert mt(vector.obj(pt=40, phi=0), met) == pytest.approx(80)
    assert mt(vector.obj(pt=40, phi=0, eta=2), met) == pytest.approx(80)
    assert mv([vector.obj(pt=40, phi=0), vector.obj(pt=40, phi=-np.pi)]) == pytest.approx(80)


@pytest.mark.parametrize("build", [vector.array, vector.zip])
def test_single_precision_is_promoted_before_any_arithmetic(build):
    def particle(phi):
        columns = {"pt": 500, "eta": 2.4, "phi": phi, "mass": 0}
        return build({name: np.float32([value]) for name, value in columns.items()})

    assert mv([particle(0), particle(0.001)])[0] == pytest.approx(0.5, rel=1e-5)
    assert mt(particle(0), particle(0.001))[0] == pytest.approx(0.5, rel=1e-5)


def test_a_mass_made_imaginary_by_rounding_is_zero():
    assert mv(vector.obj(px=3, py=4, pz=12, energy=np.nextafter(13, 0))) == 0
    assert mv(vector.obj(pt=30, phi=1, eta=1, mass=-0.004)) == 0


def test_lists_and_missing_values_keep_their_places():
    leptons = vector.zip({"pt": [[30, 120], [], [np.nan]], "phi": [[0, 0], [], [0]]})
    met = vector.zip({"pt": [30, 30, 30], "phi": [np.pi] * 3})
    np.testing.assert_equal(mt(leptons, met).tolist(), [[60, 120], [], [np.nan]])
    np.testing.assert_equal(mt(ak.firsts(leptons), met).tolist(), [60, None, np.nan])
    assert mt2(ak.firsts(leptons), FIRST, met).tolist()[1] is None
    assert mt(leptons[:0], met[:0]).tolist() == []
    assert mv(vector.zip({"pt": [[], []], "phi": [[], []]})).tolist() == [[], []]


def test_long_arrays_agree_with_vector():
    rng = np.random.default_rng(1)
    lepton, met = (
        vector.array({"pt": rng.uniform(1, 99, (4, 9000)), "phi": rng.uniform(-7, 7, (4, 9000))})
        for _ in range(2)
    )
    expected = 2 * np.sqrt(lepton.pt * met.pt) * abs(np.sin(lepton.deltaphi(met) / 2))
    np.testing.assert_allclose(mt(lepton, met), expected, atol=1e-6)


def test_mt2_with_a_trial_mass_matches_the_reference_value():
    assert mt2(FIRST, SECOND, MET, invisible_mass=100) == pytest.approx(412.627668458, rel=1e-9)
    assert mt2(FIRST, SECOND, MET, invisible_mass=1e-4) == pytest.approx(MT2, rel=1e-9)
    assert np.isnan(mt2(FIRST, SECOND, vector.obj(px=np.nan, py=0), invisible_mass=100))


@pytest.mark.parametrize("trial", [0, 1e-3, 10, 100])
@pytest.mark.parametrize(("first", "second"), [(30, 70), (0, 70), (0, 0)])
def test_mt2_of_massless_parallel_visibles_holds_for_any_trial_mass(trial, first, second):
    momenta = [vector.obj(pt=pt, phi=0.7) for pt in (first, second, -first - second)]
    a_t = 2 * first * second
    expected = np.sqrt(trial**2 + a_t + np.sqrt(a_t * (a_t + 2 * trial**2)))
    assert mt2(*momenta, invisible_mass=trial) == pytest.approx(expected, rel=1e-6, abs=3e-3)


@pytest.mark.parametrize("trial", [-1, np.nan, np.inf])
def test_an_impossible_trial_mass_is_refused(trial):
    with pytest.raises(ValueError, match="invisible_mass"):
        mt2(FIRST, SECOND, MET, invisible_mass=trial)


@pytest.mark.parametrize("wrong", [np.ones(3), ak.Array([1.0]), 40.0, []])
def test_what_is_not_a_vector_is_refused(wrong):
    with pytest.raises(TypeError, match=r"vector\.zip"):
        mt(wrong, MET)
