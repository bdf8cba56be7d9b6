"""Outside judges: JAGS on a small model of each family, R's posterior on our draws, and gstat's kriging."""

import argparse
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from scipy.ndimage import gaussian_filter
from scipy.stats import norm

import harness as h

# Six knot intervals a side, seen by 6 x 6 cells and, with a bias, by 12 x 12 cells.
KNOT, FINE = 1000, 12
SIZE = 40
# Of about 750 comparisons, one exceeds this many standard errors by chance in some 200 runs.
MOST_ERRORS = 4.5


def judge(script: str, *arguments: object) -> dict[str, np.ndarray]:
    """Runs an R script, and reads the table that it writes."""
    subprocess.run(["Rscript", Path(__file__).with_name(script), *map(str, arguments)], check=True)
    table: Any = np.genfromtxt("judged.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    return {name: table[name] for name in table.dtype.names or ()}


def observe(family: str, eta: np.ndarray, side: int, random: np.random.Generator) -> np.ndarray:
    noise = random.normal(size=(FINE // side, FINE // side))
    if family == "continuous":
        return h.block_means(eta, side) + 0.3 * noise
    if family == "presence":
        return 1.0 * (h.block_means(eta, side) + noise > 0)
    if family == "trials":
        return random.binomial(SIZE, norm.cdf(norm.ppf(h.block_means(norm.cdf(eta), side)) + 0.2 * noise))
    level = h.block_means(np.exp(eta), side) * np.exp(0.3 * noise)
    return random.poisson(SIZE * level / 4) if family == "counts" else level


def against_jags(family: str) -> bool:
    random = np.random.default_rng(1)
    eta = gaussian_filter(random.normal(size=(FINE, FINE)), 1.5)
    eta *= 0.8 / eta.std()
    sources = [h.write_raster(f"source{k}.tif", observe(family, eta + bias, side, random), KNOT / 2 * side)
               for k, (side, bias) in enumerate(((2, 0), (1, 0.3)), 1)]
    for source in sources:
        np.savetxt(source.with_suffix(".txt"), h.raster(source))
    options = {"presence": "", "counts": f"exposure={SIZE}", "trials": f"trials={SIZE}"}.get(family, "noise=constant")
    table = f"1,1,{options},2,1,bias=constant;{options}".rstrip(";")
    inputs = {"RESPONSES": sources, "RESPONSE_VARIABLES": table, "PRIOR": 1, "THREADS": 1,
              "FAMILY": h.FAMILIES.index(family), "KNOT_SPACING": KNOT, "METHOD": h.MCMC, "SAMPLES": 2500}
    began = time.process_time()
    h.run("fit", **inputs, OUTPUT_SUMMARY=f"{family}.gpkg", OUTPUT_MODEL="model.gpkg")
    seconds = time.process_time() - began
    h.run("predictraster", MODEL=Path("model.gpkg"), TEMPLATE=sources[1], OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif")
    theirs = judge("jags.R", family, SIZE, OPTIONS.iterations)
    ours = h.summary(f"{family}.gpkg")
    assert list(ours) == list(theirs["name"][: len(ours)]), "JAGS and the plugin have different parameters"
    mean, sd = (np.append([p[key] for p in ours.values()], h.raster(f"{key}.tif")) for key in ("mean", "sd"))
    # The cells' own ESS is not exported; the bias is a like function of the field.
    ess = np.append([p["ess"] for p in ours.values()], np.full(FINE**2, ours["bias[2]"]["ess"]))
    errors = np.abs(mean - theirs["mean"]) / np.sqrt(sd**2 / ess + theirs["mcse"] ** 2)
    ratios = sd / theirs["sd"]
    count = len(ours)
    speeds = ess[:count].min() / seconds, theirs["ess"][:count].min() / theirs["seconds"][0]
    h.row(family, errors[:count].max(), errors[count:].max(),
          f"{ratios[:count].min():.2f} to {ratios[:count].max():.2f}", f"{ratios[count:].mean():.3f}", *speeds,
          speeds[0] / speeds[1])
    if OPTIONS.verbose:
        for k, name in enumerate(ours):
            h.row(name, mean[k], theirs["mean"][k], sd[k], theirs["sd"][k], ess[k], theirs["ess"][k])
    return errors.max() < MOST_ERRORS and abs(ratios[count:].mean() - 1) < 0.05


def against_posterior() -> bool:
    made = h.run("simulate", DESIGN=4, FAMILY=1, UNITS=12, OUTPUT_SOURCE_1="one.shp", OUTPUT_SOURCE_2="two.shp",
                 OUTPUT_PREDICTOR_1="predictor.tif")
    # With an even number of draws, two lie equally far from the median, and rounding would decide their folded ranks.
    h.run("fit", RESPONSES=[made["OUTPUT_SOURCE_1"], made["OUTPUT_SOURCE_2"]], FAMILY=1, METHOD=h.MCMC, SAMPLES=301,
          PREDICTORS=[made["OUTPUT_PREDICTOR_1"]], PREDICTOR_VARIABLES="1,1,kind=latent;knots=2500", KNOT_SPACING=2500,
          CHAINS=3, OUTPUT_SUMMARY="summary.gpkg", OUTPUT_CHAINS="chains.csv")
    ours, theirs = h.summary("summary.gpkg"), judge("posterior.R")
    gaps = [max(abs(ours[name][key] / value - 1) for name, value in zip(theirs["name"], theirs[key]))
            for key in ("rhat", "ess")]
    h.head("Parameters", "Largest relative gap in R-hat", "Largest relative gap in ESS")
    h.row(len(theirs["name"]), *gaps)
    return max(gaps) < 1e-6


def against_gstat() -> bool:
    gdal.Translate("blocks.tif", str(h.SAMPLES / "landsat_swir_228m.tif"), srcWin=(8, 8, 10, 10))
    gdal.Translate("truth.tif", str(h.SAMPLES / "landsat_swir_28m_truth.tif"), srcWin=(64, 64, 80, 80))
    for name in ("blocks", "truth"):
        gdal.Translate(f"{name}.xyz", f"{name}.tif")
    h.run("fit", RESPONSES=[Path("blocks.tif").resolve()], TEMPLATE=Path("truth.tif"), VARYING_SPREAD=False,
          OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif")
    theirs = judge("kriging.R")
    truth, mean, sd = (h.raster(f"{name}.tif").ravel()[theirs["cell"] - 1] for name in ("truth", "mean", "sd"))
    gap = h.rms(mean - theirs["mean"]) / theirs["mean"].std()
    h.head("Correlation of the maps", "RMS gap / SD of the map", "Our RMSE", "gstat's RMSE", "Our SD", "gstat's SD")
    h.row(f"{np.corrcoef(mean, theirs['mean'])[0, 1]:.4f}", gap, f"{h.rms(mean - truth):.2f}",
          f"{h.rms(theirs['mean'] - truth):.2f}", h.rms(sd), h.rms(theirs["sd"]))
    return gap < 0.1


def main() -> bool:
    results = [check() for name, check in (("posterior", against_posterior), ("gstat", against_gstat))
               if name in OPTIONS.only]
    if families := [family for family in h.FAMILIES if family in OPTIONS.only]:
        h.head("Family", "Parameters: largest gap, MC errors", "Map: largest gap, MC errors", "Parameters: SD ratio",
               "Map: SD ratio", "Our ESS/s", "JAGS's ESS/s", "Times faster")
    return all(results + [against_jags(family) for family in families])


CHECKS = ("posterior", "gstat", *h.FAMILIES)
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=CHECKS, default=CHECKS)
parser.add_argument("--iterations", type=int, default=5000, help="of JAGS")
parser.add_argument("--verbose", action="store_true", help="each parameter's mean, SD and ESS: ours, then JAGS's")
OPTIONS = parser.parse_args()
h.start(main)
