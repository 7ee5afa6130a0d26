"""Small clustered samples of a smooth, skewed field."""

import numpy as np

from indicator_kriging.core import Samples

THRESHOLDS = [0.6, 1.0, 2.0]


def wavy_samples(count=90, seed=0, noise=0.3):
    random = np.random.default_rng(seed)
    sparse = random.uniform(0, 100, (count * 2 // 3, 2))
    twins = sparse[: count - len(sparse)] + random.normal(0, 0.3, (count - len(sparse), 2))
    x, y = np.vstack([sparse, twins]).T
    values = np.exp(np.sin(x / 14) + np.cos(y / 17) + noise * random.normal(size=count))
    return Samples(np.column_stack([x, y]), values)
