"""The fast method against MCMC, with the same knots, on real data."""

import argparse
import time
from pathlib import Path

import numpy as np

import harness as h
import health

LIMITS = (0.1, 0.1, 0.03)


def compare(name: str, inputs: h.Parameters) -> bool:
    maps, seconds, knots = [], [], []
    family = int(inputs.get("FAMILY", 0))
    presence = family == 1
    # MCMC takes a fifth of the fast method's knots, or a third for other families. This budget makes up for that.
    budget = (3 if family else 5) ** 1.5
    for method in ({"METHOD": h.FAST}, {"METHOD": h.MCMC, "BUDGET": budget}):
        began = time.process_time()
        result = h.run("fit", **inputs, **method, OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif",
                       OUTPUT_SUMMARY="summary.gpkg", **({"OUTPUT_PROBABILITY": "probability.tif"} if presence else {}))
        seconds.append(time.process_time() - began)
        maps.append([h.raster(path) for path in ("mean.tif", "sd.tif", "probability.tif")[: 2 + presence]])
        knots.append(next(note for note in result["NOTES"] if "Knots are" in note))
    if knots[0] != knots[1]:
        raise RuntimeError(f"The methods chose different knots, so give KNOT_SPACING: {knots}")
    fast, exact = maps
    gaps = [np.nanmean(np.abs(fast[0] - exact[0]) / exact[1]), np.nanmean(np.abs(fast[1] / exact[1] - 1)),
            np.nanmean(np.abs(fast[2] - exact[2])) if presence else 0]
    parameters = h.summary("summary.gpkg").values()
    h.row(name, knots[0].split("Knots are ")[1].split()[0], gaps[0], f"{gaps[1]:.1%}", gaps[2] if presence else "",
          *seconds, min(row["ess"] for row in parameters), f"{max(row['rhat'] for row in parameters):.2f}")
    return all(gap <= limit for gap, limit in zip(gaps, LIMITS))


def own_cases() -> dict[str, h.Parameters]:
    health.write(1)
    landsat = {"RESPONSES": [h.SAMPLES / "landsat_swir_228m.tif"], "TEMPLATE": h.SAMPLES / "landsat_red_28m.tif"}
    cases = {
        "Landsat": landsat,
        "Landsat with a predictor": landsat | {"PREDICTORS": [h.SAMPLES / "landsat_red_28m.tif"]},
        "Olinda tracts": {"RESPONSES": [h.SAMPLES / "tracts.gpkg"], "TEMPLATE": h.SAMPLES / "elevation_90m_truth.tif"},
        health.NAMES["sids"]: health.inputs("sids", 1) | {"KNOT_SPACING": 40000, "CELL_SIZE": 10000},
        health.NAMES["leukaemia"]: health.inputs("leukaemia", 1) | {"KNOT_SPACING": 8000, "CELL_SIZE": 2000},
    }
    return {name: inputs | GIVEN for name, inputs in cases.items()}


def given_case(pairs: list[str]) -> h.Parameters:
    inputs: h.Parameters = {}
    for key, value in (pair.split("=", 1) for pair in pairs):
        if key in ("RESPONSES", "PREDICTORS"):
            inputs.setdefault(key, []).append(Path(value).resolve())
        else:
            inputs[key] = Path(value).resolve() if key in ("TEMPLATE", "MASK", "EXPOSURE") else value
    return inputs


def main() -> bool:
    cases = {"given": GIVEN} if "RESPONSES" in GIVEN else own_cases()
    h.head("Case", "Knots, m", "Mean, in SDs", "SD", "Probability", "Fast, CPU s", "MCMC, CPU s", "Least ESS",
           "Largest R-hat")
    return all([compare(name, inputs) for name, inputs in cases.items()])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("pairs", nargs="*", metavar="KEY=VALUE", help="parameters of fit; RESPONSES makes a new case")
GIVEN = given_case(parser.parse_args().pairs)
h.start(main)
