"""Real counts merged into larger zones and predicted back, beside area weighting and population weighting."""

import argparse

import numpy as np

import harness as h
import health


def shared_out(units: dict[str, np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Each zone's count, divided among its units in proportion to the weights."""
    zone = units["zone"]
    return np.bincount(zone, units["cases"])[zone] * weights / np.bincount(zone, weights)[zone]


def predictions(name: str, merger: int) -> dict[str, tuple[float, float, float]]:
    """Each method's RMSE, mean absolute error and coverage."""
    path = health.layers(name, merger)[1]
    units = h.columns(path)
    cases = units["cases"]
    areas = np.array([shape.GetArea() for shape in units["geometry"]])
    found = {"area weighting": (shared_out(units, areas), np.nan),
             "population weighting": (shared_out(units, units["people"]), np.nan)}
    for label, preserve in (("model", False), ("model, totals kept", True)):
        model = h.run("fit", **health.inputs(name, merger), PRESERVE_TOTALS=preserve, OUTPUT_MODEL="model.gpkg")
        h.run("predictfeatures", MODEL=model["OUTPUT_MODEL"], INPUT=path, EXPOSURE_FIELD="people", OUTPUT="back.gpkg")
        back = h.columns("back.gpkg")
        found[label] = back["total"], np.mean((back["obs_lower"] <= cases) & (cases <= back["obs_upper"]))
    return {label: (h.rms(n - cases), np.abs(n - cases).mean(), cover) for label, (n, cover) in found.items()}


def main() -> bool:
    health.write(OPTIONS.mergers)
    h.head("Data", "Method", "RMSE", "MAE", "RMSE minus population weighting's", "95% coverage")
    passed = True
    for name, title in health.NAMES.items():
        results = [predictions(name, merger + 1) for merger in range(OPTIONS.mergers)]
        scores = {label: np.array([result[label] for result in results]) for label in results[0]}
        rival = scores["population weighting"][:, 0]
        for label, figures in scores.items():
            rmse, mae, coverage = figures.mean(axis=0)
            gain = h.mean_and_error(figures[:, 0] - rival)
            h.row(title, label, rmse, mae, gain, "" if np.isnan(coverage) else coverage)
        rmse, _, coverage = scores["model, totals kept"].mean(axis=0)
        passed &= rmse <= rival.mean() and rmse < scores["area weighting"][:, 0].mean() and coverage >= 0.9
    return passed


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--mergers", type=int, default=5, help="random ways of merging each data set")
OPTIONS = parser.parse_args()
h.start(main)
