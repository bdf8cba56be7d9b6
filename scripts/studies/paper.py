"""The simulation studies of Chacón-Montalván et al. (2024): three models on four designs, in 2-D and in 1-D."""

import argparse
from typing import Iterator

import numpy as np
from scipy.stats import norm

import harness as h

DESIGNS = ("regular", "irregular", "sparse", "overlapping")
MODELS = {
    "naive": "support=centroid;noise=constant",
    "heteroscedastic": "support=centroid;noise=area",
    "support": "noise=area",
}


def replicate(design: int, strip: bool, seed: int, method: int) -> Iterator[tuple[str, float, np.ndarray]]:
    """Each model's RMSE, and its probability of over-predicting each cell."""
    made = h.run("simulate", DESIGN=design, STRIP=strip, SEED=seed, OUTPUT_TRUTH="t.tif", OUTPUT_SOURCE_1="s.shp")
    truth = h.raster("t.tif")
    for model, options in MODELS.items():
        # Equal cells leave nothing to be heteroscedastic.
        if design == 0 and model == "heteroscedastic":
            continue
        h.run("fit", RESPONSES=[made["OUTPUT_SOURCE_1"]], RESPONSE_VARIABLES=f"1,value,{options}", PRIOR=1,
              KNOT_SPACING=made["KNOT_SPACING"], METHOD=method, TEMPLATE=made["OUTPUT_TRUTH"], SEED=seed, THREADS=1,
              OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif")
        error = h.raster("mean.tif") - truth
        yield model, h.rms(error), norm.cdf(error / h.raster("sd.tif")).ravel()


def study(strip: bool) -> bool:
    name = "1d" if strip else "2d"
    h.head(f"Design, {name}", "Model", "RMSE", "95% coverage", "50% coverage")
    figure, grid = h.panels(1, len(OPTIONS.designs), 2.6, sharey=True)
    calibrated = True
    for design, axes in zip(map(DESIGNS.index, OPTIONS.designs), grid[0]):
        results = [r for seed in range(OPTIONS.replicates) for r in replicate(design, strip, seed + 1, OPTIONS.method)]
        for colour, model in enumerate(MODELS):
            errors = [error for which, error, _ in results if which == model]
            if not errors:
                continue
            over = np.array([probabilities for which, _, probabilities in results if which == model])
            wide, narrow = ((np.abs(over - 0.5) < level / 2).mean(axis=1) for level in (0.95, 0.5))
            h.row(DESIGNS[design], model, *map(h.mean_and_error, (errors, wide, narrow)))
            axes.hist(over.ravel(), 20, (0, 1), density=True, histtype="step", color=f"C{colour}", lw=1.5, label=model)
            calibrated &= model != "support" or 0.93 <= wide.mean() <= 0.97
        axes.axhline(1, color="grey", linestyle=":")
        axes.set_title(DESIGNS[design], fontsize=10)
    grid[0, -1].legend(fontsize=8, loc="upper center", frameon=False)
    grid[0, 0].set_ylabel("Density")
    figure.supxlabel("Posterior probability of over-prediction", fontsize=10)
    h.save(figure, f"paper-{name}")
    return calibrated


def main() -> bool:
    return all([study(strip=dimension == 1) for dimension in OPTIONS.dimensions])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--replicates", type=int, default=100)
parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=DESIGNS)
parser.add_argument("--dimensions", type=int, nargs="+", choices=(1, 2), default=(2, 1))
parser.add_argument("--method", type=int, choices=(0, h.FAST, h.MCMC), default=0, help="as METHOD of fit")
parser.add_argument("--support", default=MODELS["support"], help="the options of the support model")
OPTIONS = parser.parse_args()
MODELS["support"] = OPTIONS.support
h.start(main)
