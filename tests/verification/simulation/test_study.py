from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from regcov.verification.parallel import Workers
from regcov.verification.simulation.claims import judge_claims
from regcov.verification.simulation.scene import Method, Scene
from regcov.verification.simulation.scoring import standard_error
from regcov.verification.simulation.study import Study, run_limit, run_method, run_study
from regcov.verification.simulation.training import batches, look_directions

# From a prototype written apart from this project: ±0.1 dB, and a few tenths in the first column.
PROTOTYPE = [
    [16.28, 15.29, 14.48, 14.22],
    [18.53, 15.86, 14.67, 14.30],
    [14.22, 12.45, 11.55, 11.19],
    [16.07, 12.97, 11.76, 11.31],
    [14.25, 12.39, 11.54, 11.18],
    [16.75, 12.92, 11.74, 11.30],
]
EXPECTED = dict(zip(Scene().methods(), np.ravel(PROTOTYPE), strict=True))


def test_the_limits():
    limits = [run_limit(Scene(), detector).sinr_db[0] for detector in ("mf", "nmf")]
    nmf = 1e-4 ** (-1 / 7) - 1
    wanted = [np.log(1e4) / np.log(2) - 1, nmf / (2 ** (1 / 7) - 1) - 1]
    assert limits == pytest.approx(10 * np.log10(wanted), abs=0.002)


@pytest.mark.parametrize("method", [m for m in EXPECTED if m.alpha == 0.5], ids=lambda m: m.name)
def test_a_short_run_agrees_with_the_prototype(method):
    sinr = run_method(Scene(trials=512), method).sinr_db
    assert standard_error(sinr) < 0.2
    assert sinr[0] == pytest.approx(EXPECTED[method], abs=0.1 + 3 * standard_error(sinr))


@pytest.mark.slow
def test_the_default_table_agrees_with_the_prototype():
    study = run_study(Scene(), Workers())
    for method, row in study.rows.items():
        noise = 0.3 if method.alpha == 1 else 0.1
        assert row.sinr_db[0] == pytest.approx(EXPECTED[method], abs=noise), method
    assert [claim.holds for claim in judge_claims(study)] == [True, True]


def sample_covariance_theory(n, d, rate):
    """MF's rates given Reed, Mallett and Brennan's loss factor, which follows a beta law."""
    loss = stats.beta.ppf((np.arange(20_000) + 0.5) / 20_000, n - d + 2, d - 1)

    def firing(t, sinr):
        return np.mean((1 + t * loss / n / (1 + sinr * loss)) ** (d - n - 1))

    t = optimize.brentq(lambda t: firing(t, 0) - rate, 1, 1e4)
    return 10 * np.log10(optimize.brentq(lambda sinr: firing(t, sinr) - 0.5, 0, 1e4))


@pytest.mark.parametrize("alpha", [1, 0.25])
def test_standard_errors_match_the_scatter_between_seeds(alpha):
    scene, method = (
        Scene(dimension=3, false_alarm_rate=1e-3, trials=640),
        Method("scm", 1, alpha, 8),
    )
    runs = [run_method(replace(scene, seed=seed), method).sinr_db for seed in range(30)]
    values, errors = np.array([(run[0], standard_error(run)) for run in runs]).T
    assert 0.7 < values.std(ddof=1) / np.sqrt(np.mean(errors**2)) < 1.4
    if alpha == 1:
        theory = sample_covariance_theory(8, 3, 1e-3)
        assert values.mean() == pytest.approx(theory, abs=3 * values.std() / np.sqrt(len(runs)))


def test_the_training_data_are_what_the_scene_says():
    scene = Scene(dimension=3, correlation=0.8, clutter_shape=2)
    clutter = next(batches(scene, 1000))
    rows = clutter.reshape(-1, 3)
    assert (rows.T @ rows.conj() / len(rows))[0] == pytest.approx([1, 0.8, 0.64], abs=0.03)
    assert np.mean(np.abs(rows) ** 4) == pytest.approx(2 * (1 + 1 / 2), rel=0.06)
    added = next(batches(replace(scene, contamination=0.2, interference_db=10), 1000)) - clutter
    amplitudes = added / look_directions(scene)[:, None, :]
    assert np.abs(amplitudes - amplitudes[..., :1]).max() < 1e-12
    assert np.mean(amplitudes != 0) == pytest.approx(0.2, abs=0.01)
    assert np.mean(np.abs(amplitudes) ** 2) == pytest.approx(0.2 * 10, rel=0.05)


def test_trimming_resists_interference():
    scene = Scene(trials=256, contamination=0.05)
    full, partial = (run_method(scene, Method("scm", p, 0.5, 11)) for p in (1, 0.75))
    assert full.sinr_db[0] - full.clean_sinr_db[0] > 4
    assert partial.sinr_db[0] - partial.clean_sinr_db[0] < 1


def test_spiky_clutter_raises_false_alarms_for_scm_but_not_for_tyler():
    scene = Scene(
        dimension=4, trials=128, clutter_shape=0.5, correlation=0.9, false_alarm_rate=1e-3
    )
    tyler, scm = (run_method(scene, Method(name, 1, 0.5, 11)) for name in ("tyler", "scm"))
    assert tyler.false_alarm_rate[0] == pytest.approx(1e-3, rel=0.3)
    assert scm.false_alarm_rate[0] > 1e-2
    assert scm.retuned_sinr_db[0] > scm.sinr_db[0] + 3


@pytest.mark.parametrize(
    ("changes", "noise", "verdicts"),
    [
        ({}, 0.01, [True, True]),
        ({}, 0.3, [None, None]),
        ({("scm", 1, 0.5): 15}, 0.01, [False, True]),
        ({("cg", 1, 0.125): 11.5, ("cg", 0.75, 0.125): 11.5}, 0.002, [False, True]),  # it stalls
        ({("scm", 0.75, 0.125): 11.45}, 0.01, [None, True]),  # too high, but still falling fast
        ({("tyler", 0.75, 0.25): 15.1}, 0.01, [True, False]),
    ],
)
def test_the_verdicts_follow_the_results(changes, noise, verdicts):
    assert [claim.holds for claim in claims(Scene(), EXPECTED, changes, noise)] == verdicts


def claims(scene, values, changes=None, noise=0.01):
    rng, limits = np.random.default_rng(0), {x: run_limit(Scene(), x) for x in ("mf", "nmf")}
    rows = {}
    for method, value in values.items():
        value = (changes or {}).get((method.estimator, method.p, method.alpha), value)
        sinr = value + np.array([0, *rng.normal(0, noise, 400)])
        rows[method] = replace(limits["mf"], retuned_sinr_db=sinr)
    return judge_claims(Study(scene, rows, limits))


@pytest.mark.parametrize("alphas", [(0.5, 0.25), (0.5,)])
def test_without_a_low_alpha_the_first_claim_is_undecided(alphas):
    scene = Scene(alphas=alphas)
    first, _ = claims(scene, {method: EXPECTED[method] for method in scene.methods()})
    assert first.holds is None
    assert first.evidence.startswith("no alpha was low enough")


def test_a_stream_with_a_shorter_memory_than_the_unregularised_estimator_refutes_nothing():
    scene = Scene(alphas=(0.9,))
    values = {method: 17 if method.alpha == 1 else 20 for method in scene.methods()}
    assert [claim.holds for claim in claims(scene, values)] == [None, None]


def test_a_p_that_keeps_every_sample_cannot_confirm_the_second_claim():
    scene = Scene(p=0.99)
    values = {method: EXPECTED[replace(method, p=1.0)] for method in scene.methods()}
    assert [claim.holds for claim in claims(scene, values)] == [True, None]
