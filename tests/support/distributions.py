"""Local distributions to test with, and their summaries by brute force."""

import numpy as np

from indicator_kriging.core import Coding, GlobalDistribution, Interpolation, LocalDistributions

from .shared import columns, read_table, reference_case, shared_path

SHARES = (np.arange(20_000) + 0.5) / 20_000


def global_distribution(values, weights=None):
    values = np.asarray(values, dtype=float)
    weights = np.ones(len(values)) if weights is None else weights
    return GlobalDistribution.of(values, values, weights)


def sample_values(kind):
    random = np.random.default_rng(1)
    skewed = random.lognormal(3, 1, 400)
    return {
        "skewed": skewed,
        "zeros": np.where(random.random(400) < 0.3, 0, skewed),
        "negative": random.normal(-40, 25, 400),
        "far from zero": random.normal(1e6, 3, 400),
        "counts": random.poisson(3, 400).astype(float),
    }[kind]


def random_local(kind="skewed", interpolation=None, places=12):
    """Random distributions, after one that is certain of each tail."""
    values = sample_values(kind)
    distribution = global_distribution(values)
    thresholds = np.unique(distribution.quantile([0.1, 0.35, 0.5, 0.7, 0.9]))
    classes = np.random.default_rng(2).dirichlet(np.full(len(thresholds) + 1, 0.7), places)
    classes[:2] = np.eye(len(thresholds) + 1)[[0, -1]]
    cumulative = np.cumsum(classes, axis=1)[:, :-1].clip(0, 1)
    return LocalDistributions(
        cumulative, Coding(tuple(thresholds)), distribution, interpolation or Interpolation()
    )


def equally_likely_values(local):
    """(places, many): each place's quantiles at evenly spaced probabilities."""
    rows = np.repeat(local.probabilities, len(SHARES), axis=0)
    repeated = LocalDistributions(rows, local.coding, local.distribution, local.interpolation)
    return repeated.quantile(np.tile(SHARES, len(local))).reshape(len(local), -1)


def postik_case(name):
    """A case's parameters, its expected table and its input as local distributions."""
    case, expected = reference_case(name)
    table = read_table(shared_path("reference", name, case["input"]["file"]))
    lower, between, upper = (
        case[part] for part in ("lower_tail", "between_thresholds", "upper_tail")
    )
    interpolation = Interpolation(
        *(part["type"] for part in (lower, between, upper)),
        *(part.get("omega", 1) for part in (lower, between, upper)),
        case["minimum_value"],
        case["maximum_value"],
    )
    probabilities = columns(table, *table.dtype.names[1:])
    coding = Coding(tuple(case["thresholds"]))
    return case, expected, LocalDistributions(probabilities, coding, None, interpolation)
