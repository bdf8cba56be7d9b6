"""The fast method against MCMC, with the same knots, on real data."""

import argparse
import time
from pathlib import Path

import numpy as np

import harness as h
import health

LIMITS = (0.1, 0.1, 0.03)


def compare(name: str, inputs: h.Parameters) -> bool:
    maps, seconds = [], []
    presence = int(inputs.get("FAMILY", 0)) == 1
    for method in (h.FAST, h.MCMC):
        began = time.process_time()
        result = h.run("fit", **inputs, METHOD=method, OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif",
                       **({"OUTPUT_PROBABILITY": "probability.tif"} if presence else {}))
        seconds.append(time.process_time() - began)
        maps.append([h.raster(path) for path in ("mean.tif", "sd.tif", "probability.tif")[: 2 + presence]])
    fast, exact = maps
    gaps = [np.nanmean(np.abs(fast[0] - exact[0]) / exact[1]), np.nanmean(np.abs(fast[1] / exact[1] - 1)),
            np.nanmean(np.abs(fast[2] - exact[2])) if presence else 0]
    h.row(name, inputs["KNOT_SPACING"], gaps[0], f"{gaps[1]:.1%}", gaps[2] if presence else "", *seconds,
          "no" if any("R-hat" in warning for warning in result["WARNINGS"]) else "yes")
    return all(gap <= limit for gap, limit in zip(gaps, LIMITS))


def own_cases() -> dict[str, h.Parameters]:
    health.write(1)
    landsat = {"RESPONSES": [h.SAMPLES / "landsat_swir_228m.tif"], "TEMPLATE": h.SAMPLES / "landsat_red_28m.tif",
               "KNOT_SPACING": 114}
    return {
        "Landsat": landsat,
        "Landsat with a predictor": landsat | {"PREDICTORS": [h.SAMPLES / "landsat_red_28m.tif"]},
        "Olinda tracts": {"RESPONSES": [h.SAMPLES / "tracts.gpkg"], "KNOT_SPACING": 120,
                          "TEMPLATE": h.SAMPLES / "elevation_90m_truth.tif"},
        health.NAMES["sids"]: health.inputs("sids", 1) | {"KNOT_SPACING": 40000, "CELL_SIZE": 10000},
        health.NAMES["leukaemia"]: health.inputs("leukaemia", 1) | {"KNOT_SPACING": 8000, "CELL_SIZE": 2000},
    }


def given_case(pairs: list[str]) -> h.Parameters:
    inputs: h.Parameters = {}
    for key, value in (pair.split("=", 1) for pair in pairs):
        if key in ("RESPONSES", "PREDICTORS"):
            inputs.setdefault(key, []).append(Path(value).resolve())
        else:
            inputs[key] = Path(value).resolve() if key in ("TEMPLATE", "MASK", "EXPOSURE") else value
    if "KNOT_SPACING" not in inputs:
        parser.error("give KNOT_SPACING, or the two methods may choose different knots")
    return inputs


def main() -> bool:
    cases = GIVEN or own_cases()
    h.head("Case", "Knots, m", "Mean, in SDs", "SD", "Probability", "Fast, CPU s", "MCMC, CPU s", "Converged")
    return all([compare(name, inputs) for name, inputs in cases.items()])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("pairs", nargs="*", metavar="KEY=VALUE", help="parameters of fit, for a case of your own")
PAIRS = parser.parse_args().pairs
GIVEN = {"given": given_case(PAIRS)} if PAIRS else {}
h.start(main)
