"""Runs boitata in its own environment: a job from one .npz file, the result to another."""

import sys
import time

import boitata
import numpy as np

job = dict(np.load(sys.argv[1]))
start = time.perf_counter()
variograms = [
    boitata.Variogram([("spherical", sill, reach)], nugget=nugget)
    for nugget, sill, reach in job["variograms"].tolist()
]
search = boitata.Search(1e4, max_samples=int(job["neighbors"]))
kriging = boitata.MultipleIndicatorKriging(
    variograms, search, job["thresholds"].tolist(), interpolation="linear"
)
summary = kriging.fit(job["coordinates"], job["values"]).predict(job["targets"])
seconds = time.perf_counter() - start
np.savez(
    sys.argv[2], seconds=seconds, cdf=summary.cdf, mean=summary.mean, variance=summary.variance
)
