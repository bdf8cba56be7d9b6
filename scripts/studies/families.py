"""Calibration by simulation of each family with the default prior, and the paper's study with two binary sources."""

import argparse
from pathlib import Path

import numpy as np

import harness as h

# Name, FAMILY and OVERDISPERSION.
CASES = (("continuous", 0, 0), ("counts", 2, 0), ("counts, overdispersed", 2, 0.2), ("trials", 3, 0),
         ("trials, overdispersed", 3, 0.2), ("positive", 4, 0))
TRUE_EFFECTS = {"bias[2]": 0.3, "slope[1]": 0.7, "slope[2]": -0.6}


def covered(truth: np.ndarray) -> list[float]:
    """The shares of cells inside the 95% and the 50% intervals of quantiles.tif."""
    q = h.raster("quantiles.tif")
    return [float(np.mean((q[k] <= truth) & (truth <= q[3 - k]))) for k in (0, 1)]


def fit(made: h.Parameters, family: int, seed: int, **more: object) -> h.Parameters:
    sources = [made[key] for key in ("OUTPUT_SOURCE_1", "OUTPUT_SOURCE_2") if key in made]
    return h.run("fit", RESPONSES=sources, RESPONSE_VARIABLES=made["RESPONSE_VARIABLES"], FAMILY=family, SEED=seed,
                 METHOD=OPTIONS.method, TEMPLATE=made["OUTPUT_TRUTH"], QUANTILES="0.025,0.25,0.75,0.975", THREADS=1,
                 OUTPUT_MEAN="mean.tif", OUTPUT_QUANTILES="quantiles.tif", **more)


def one_source(family: int, overdispersion: float, seed: int) -> list[float]:
    made = h.run("simulate", DESIGN=1, FAMILY=family, UNITS=15, OVERDISPERSION=overdispersion, SEED=seed,
                 OUTPUT_TRUTH="truth.tif", OUTPUT_SOURCE_1="source.shp", OUTPUT_POPULATION="people.tif")
    fit(made, family, seed, EXPOSURE=made.get("OUTPUT_POPULATION"), KNOT_SPACING=OPTIONS.knots)
    truth, mean = h.raster("truth.tif"), h.raster("mean.tif")
    return [h.rms(mean - truth) / truth.std(), *covered(truth), (mean - truth).mean() / truth.std()]


def two_sources(seed: int) -> tuple[list[float], dict[str, dict[str, float]]]:
    made = h.run("simulate", DESIGN=4, FAMILY=1, SEED=seed, OUTPUT_TRUTH="truth.tif", OUTPUT_SOURCE_1="one.shp",
                 OUTPUT_SOURCE_2="two.shp", OUTPUT_PREDICTOR_1="p1.tif", OUTPUT_PREDICTOR_2="p2.tif")
    fit(made, 1, seed, PREDICTORS=[Path("p1.tif").resolve(), Path("p2.tif").resolve()], PRIOR=1,
        PREDICTOR_VARIABLES=f"1,1,kind=latent;knots={20000 / 18},2,1,kind=latent;knots={20000 / 28}",
        KNOT_SPACING=made["KNOT_SPACING"], OUTPUT_SUMMARY="summary.gpkg")
    return covered(h.raster("truth.tif")), h.summary("summary.gpkg")


def binary_study(seeds: range) -> bool:
    results = [two_sources(seed) for seed in seeds]
    h.head("Two binary sources", "Truth", "Posterior mean", "95% coverage")
    least = 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(seeds))
    passed = True
    for name, truth in TRUE_EFFECTS.items():
        # A binary source has a bias only where the fit takes it jointly with the first.
        rows = [table[name] for _, table in results if not np.isnan(table[name]["mean"])]
        hits = [r["q025"] <= truth <= r["q975"] for r in rows]
        h.row(name, truth, h.mean_and_error(r["mean"] for r in rows), f"{sum(hits)} of {len(hits)}")
        passed &= np.mean(hits) >= least
    field = [coverage[0] for coverage, _ in results]
    h.row("latent field", "", "", h.mean_and_error(field))
    return bool(passed and 0.92 <= np.mean(field) <= 0.98)


def main() -> bool:
    seeds = range(1, OPTIONS.replicates + 1)
    passed = True
    h.head("Family", "RMSE / SD of truth", "95% coverage", "50% coverage", "Bias / SD of truth")
    for name, family, overdispersion in CASES:
        if h.FAMILIES[family] in OPTIONS.families:
            scores = np.array([one_source(family, overdispersion, seed) for seed in seeds])
            h.row(name, *map(h.mean_and_error, scores.T))
            passed &= 0.92 <= scores[:, 1].mean() <= 0.98
    return ("presence" not in OPTIONS.families or binary_study(seeds)) and passed


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--replicates", type=int, default=15)
parser.add_argument("--families", nargs="+", choices=h.FAMILIES, default=h.FAMILIES)
parser.add_argument("--method", type=int, choices=(0, h.FAST, h.MCMC), default=0, help="as METHOD of fit")
parser.add_argument("--knots", type=float, help="knot spacing in metres for the studies with one source")
OPTIONS = parser.parse_args()
h.start(main)
