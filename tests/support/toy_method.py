"""A method of its own in one file: the square root of the rank is kriged, as if it were normal."""

import numpy as np
from scipy.special import ndtr

from indicator_kriging.core.methods import Method
from indicator_kriging.core.variography.individual import sized


class RootKriging(Method):
    key, name, label = "root", "root kriging", "Root kriging"
    required_keys = ("variograms", "power")
    ranked = True

    @classmethod
    def variables(cls, data, distribution, local_means):
        cls.check_samples(data)
        return data.merged(np.sqrt(data.ranks(distribution)))

    @classmethod
    def fit(cls, fit):
        pooled = fit.pooled(fit.values)
        return {"variograms": [sized(pooled, pooled.template, 0)], "extras": {"power": 0.5}}

    @classmethod
    def read(cls, node, coding):
        return {**super().read(node, coding), "extras": {"power": node.get("power").number()}}

    def entries(self):
        return {**super().entries(), **self.model.extras}

    def means(self, local_means):
        return np.array([1 / (1 + self.model.extras["power"])])

    def needs_variances(self):
        return True

    def probabilities(self, values, errors, means):
        limits = means ** self.model.extras["power"] - self.means(False)
        found = ndtr((limits - values) / np.sqrt(np.maximum(errors, 1e-300)))
        return found, found * (1 - found)

    def weighs_levels_alike(self, options):
        return True

    def variable_names(self, variable):
        return [f"Root of the rank of {variable}"]
