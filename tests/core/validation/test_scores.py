import numpy as np
import pytest

from indicator_kriging.core import (
    Coding,
    GlobalDistribution,
    InputError,
    Interpolation,
    LocalDistributions,
    Samples,
)
from indicator_kriging.core.validation.scores import INTERVAL_PROBABILITIES, Scores, score

CODING = Coding(thresholds=(1, 2, 4))
LINEAR = Interpolation("linear", "linear", "linear", minimum=0, maximum=10)


def truth_of(values, **more):
    return Samples(np.zeros((len(values), 2)), values, **more)


def spiked_distribution():
    values = np.maximum(np.random.default_rng(0).gamma(2, 1.2, 400) - 1.2, 0)
    return GlobalDistribution.of(values, values, np.ones(400))


def random_local(count, interpolation=LINEAR, distribution=None):
    classes = np.random.default_rng(1).dirichlet(np.ones(4), count)
    return LocalDistributions(classes.cumsum(axis=1)[:, :3], CODING, distribution, interpolation)


def test_averages_equal_plain_loops():
    random = np.random.default_rng(2)
    local, values, weights = random_local(60), random.uniform(0, 7, 60), random.uniform(0, 2, 60)
    scores = score(local, truth_of(values, weights=weights))

    def average(entries, rows=slice(None)):
        return np.average(entries[rows], weights=weights[rows])

    brier = [
        average((local.probabilities[:, k] - (values <= z)) ** 2) for k, z in enumerate((1, 2, 4))
    ]
    assert scores.brier == pytest.approx(brier)
    assert scores.mean_brier == pytest.approx(np.mean(brier))
    for name, estimates in (("mean", local.mean()), ("median", local.median())):
        errors = estimates - values
        expected = average(errors), average(abs(errors)), average(errors**2) ** 0.5
        assert scores.errors(name) == pytest.approx(expected)
    median = local.median()
    assert scores.selection_accuracy([2]) == pytest.approx([average(median - values, median < 2)])
    assert scores.selection_efficiency([2]) == pytest.approx(
        [average(values, values > 2) - average(values, median > 2)]
    )
    inside = [
        average((local.quantile(0.5 - t / 2) <= values) & (values <= local.quantile(0.5 + t / 2)))
        for t in INTERVAL_PROBABILITIES
    ]
    assert scores.coverage() == pytest.approx(inside)
    assert np.isnan(scores.selection_accuracy([-1]))


@pytest.mark.parametrize(
    "interpolation",
    [LINEAR, Interpolation(), Interpolation("power", "power", "hyperbolic", between_exponent=0.5)],
)
def test_crps_equals_the_integral_of_the_pinball_loss(interpolation):
    local = random_local(8, interpolation, spiked_distribution())
    values = np.array([-1, 0, 0.4, 1, 3, 4, 6, 30])
    shares = (np.arange(4000) + 0.5) / 4000
    expected = []
    for row, value in zip(local.probabilities, values):
        copies = LocalDistributions([row] * 4000, CODING, local.distribution, interpolation)
        gaps = copies.quantile(shares) - value
        expected.append(2 * np.mean(((gaps > 0) - shares) * gaps))
    assert score(local, truth_of(values)).crps_values == pytest.approx(expected, abs=1e-4)


def test_calibrated_distributions_cover_as_predicted_despite_spikes_and_censoring():
    local = random_local(20_000, Interpolation(), spiked_distribution())
    values = local.quantile(np.random.default_rng(3).random(len(local)))
    counted_whole = np.mean((local.quantile(0.1) <= values) & (values <= local.quantile(0.9)))
    assert counted_whole > 0.83
    censored = truth_of(np.where(values <= 1.5, np.nan, values), upper=np.full(len(local), 1.5))
    for truth in (truth_of(values), censored):
        assert score(local, truth).coverage() == pytest.approx(INTERVAL_PROBABILITIES, abs=0.01)


def test_a_censored_truth_counts_only_where_it_is_known():
    local = LocalDistributions([[0.2, 0.5, 0.9]] * 2 + [[np.nan] * 3], CODING, None, LINEAR)
    scores = score(local, truth_of([np.nan, 3, 3], upper=[2, 0, 0]))
    assert scores.brier == pytest.approx([0.04, 0.25, 0.01])
    assert scores.scored.tolist() == [True, True, False]
    assert scores.errors("median") == pytest.approx((-1, 1, 1))
    assert scores.crps == scores.crps_values[1]


def test_the_standard_error_of_skill_agrees_with_repeated_draws():
    local = random_local(45_000)
    random = np.random.default_rng(4)
    truth = truth_of(local.quantile(random.random(45_000)), weights=random.uniform(0, 2, 45_000))
    flat = LocalDistributions([[0.25, 0.5, 0.75]] * 45_000, CODING)
    ours, baseline = score(local, truth), score(flat, truth)
    draws = [(ours.take(rows), baseline.take(rows)) for rows in np.arange(45_000).reshape(300, -1)]
    skills = [one.mean_skill(other) for one, other in draws]
    errors = [one.skill_error(other) for one, other in draws]
    assert np.mean(errors) == pytest.approx(np.std(skills), rel=0.1)


def test_confusion_matrix_holds_weighted_shares():
    local = LocalDistributions([[0.7, 0.3], [0.6, 0.4], [0.1, 0.9]], Coding(categories=("a", "b")))
    scores = score(local, truth_of(["a", "b", "b"], weights=[1, 2, 1]))
    assert scores.confusion().tolist() == [[0.25, 0], [0.5, 0.25]]
    assert np.isnan(scores.crps)


def test_folds_join_into_the_whole():
    scores = score(random_local(10), truth_of(np.linspace(0, 9, 10)))
    joined = Scores.joined([scores.take(np.arange(4, 10)), scores.take(np.arange(4))])
    assert (joined.crps, joined.mean_brier) == pytest.approx((scores.crps, scores.mean_brier))


def test_unequal_lengths_are_refused():
    with pytest.raises(InputError, match="3 estimates for 2 true values"):
        score(random_local(3), truth_of([1, 2]))
