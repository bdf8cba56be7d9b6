"""Runs the example of 'Map suitability', and recovers known effects from as many cells as the paper's study has."""

import argparse
import time
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr

import harness as h

COVER, WARMTH, WARMER, RAIN = (h.SAMPLES / f"simulated_{name}.tif" for name in
                               ("land_cover", "temperature", "temperature_warmer", "rain"))
LEGEND = {1: ("Forest", (30, 110, 50)), 2: ("Grass", (200, 210, 130)), 3: ("Town", (200, 70, 60))}
SLOPES, RESIDUAL_SD = (0.7, -0.6), 0.6


def pattern(rng: np.random.Generator, side: int, width: float) -> np.ndarray:
    """With a mean of 0 and an SD of 1, and detail down to a third of the width."""
    values = sum(weight * share * gaussian_filter(rng.normal(size=(side, side)), share * width, mode="wrap")
                 for weight, share in ((1, 1), (0.3, 1 / 3)))
    return np.asarray((values - np.mean(values)) / np.std(values))


def landscape() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sample's temperature, rain and land cover, on 160 x 160 cells of 250 m."""
    rng = np.random.default_rng(1)
    warmth, rain = 9 + 2 * pattern(rng, 160, 12), 1100 + 200 * pattern(rng, 160, 16)
    chance = 0.6 * pattern(rng, 160, 2) + 0.8 * rng.normal(size=warmth.shape)
    cover = np.where(score_of(warmth, rain) + chance > 0, 1, 2)
    return warmth, rain, np.where(pattern(rng, 160, 5) > 2, 3, cover)


def score_of(warmth: np.ndarray, rain: np.ndarray) -> np.ndarray:
    return np.asarray(0.6 - ((warmth - 8) / 2.5) ** 2 + (rain - 1100) / 400)


def make_samples() -> None:
    warmth, rain, cover = landscape()
    for path, values, side in ((WARMTH, warmth, 4), (WARMER, warmth + 2, 4), (RAIN, rain, 8)):
        gdal.Translate(str(path), str(h.write_raster("made.tif", h.block_means(values, side), 250 * side)),
                       outputType=gdal.GDT_Float32, creationOptions=["COMPRESS=DEFLATE"])
    image = gdal.Translate("", str(h.write_raster("made.tif", cover, 250)), format="MEM", outputType=gdal.GDT_Byte)
    colours = gdal.ColorTable()
    for code, (_, colour) in LEGEND.items():
        colours.SetColorEntry(code, colour)
    image.GetRasterBand(1).SetColorTable(colours)
    gdal.Translate(str(COVER), image, creationOptions=["COMPRESS=DEFLATE"])


def example() -> bool:
    warmth, rain, _ = landscape()
    made = h.run("suitability", INPUT=COVER, PRESENT="1", OPTIONS="ignore=3", PREDICTORS=[WARMTH, RAIN], TEMPLATE=COVER,
                 OUTPUT_MEAN="now.tif", OUTPUT_SD="sd.tif", OUTPUT_MODEL="model.gpkg")
    h.run("predictraster", MODEL=Path("model.gpkg"), PREDICTORS=[WARMER, RAIN], OUTPUT_MEAN="later.tif",
          OUTPUT_SD="later_sd.tif")
    print("\n".join(note for note in made["NOTES"] if "remove" in note))
    h.head("Climate", "RMSE of the chance", "Within two SDs")
    errors = []
    for name, rise, mean, sd in (("Today", 0, "now.tif", "sd.tif"), ("2 °C warmer", 2, "later.tif", "later_sd.tif")):
        errors.append(h.raster(mean) - ndtr(score_of(warmth + rise, rain)))
        h.row(name, h.rms(errors[-1]), float(np.mean(np.abs(errors[-1]) < 2 * h.raster(sd))))
    return max(map(h.rms, errors)) < 0.1


def recovery(replicates: int) -> bool:
    """940 x 940 binary cells of 100 m, and two predictors of which only the means over 1 km are given."""
    h.head("Seed", "Seconds", "RMSE of the chance", "Within two SDs", "Seconds for the slopes", "Slope 1", "Slope 2")
    covered = []
    for seed in range(1, replicates + 1):
        rng = np.random.default_rng(seed)
        fields = [pattern(rng, 940, width) for width in (40, 60)]
        score = SLOPES[0] * fields[0] + SLOPES[1] * fields[1]
        present = score + RESIDUAL_SD * pattern(rng, 940, 15) + rng.normal(size=score.shape) > 0
        cover = h.write_raster("cover.tif", present, 100)
        layers = [h.write_raster(f"x{k}.tif", h.block_means(field, 10), 1000) for k, field in enumerate(fields)]
        start = time.monotonic()
        h.run("suitability", INPUT=cover, PREDICTORS=list(layers), TEMPLATE=cover, OUTPUT_MEAN="chance.tif",
              OUTPUT_SD="sd.tif")
        middle = time.monotonic()
        h.run("fit", RESPONSES=[cover], FAMILY=1, PREDICTORS=list(layers), OUTPUT_SUMMARY="slopes.gpkg")
        errors = h.raster("chance.tif") - ndtr(score / np.hypot(1, RESIDUAL_SD))
        slopes = [h.summary("slopes.gpkg")[f"slope[{k}]"] for k in (1, 2)]
        covered += [row["q025"] < true < row["q975"] for row, true in zip(slopes, SLOPES)]
        h.row(seed, middle - start, h.rms(errors), float(np.mean(np.abs(errors) < 2 * h.raster("sd.tif"))),
              time.monotonic() - middle, *(f"{row['mean']:.2f} ± {row['sd']:.2f}" for row in slopes))
    return sum(covered) >= 0.8 * len(covered)


def main() -> bool:
    if OPTIONS.samples:
        make_samples()
    return all([example(), recovery(OPTIONS.replicates)])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--samples", action="store_true", help="first make the simulated samples again")
parser.add_argument("--replicates", type=int, default=4, help="of the large simulation")
OPTIONS = parser.parse_args()
h.start(main)
