"""The coverage of 95% intervals in the jobs where it is hardest to get right, each over several draws of the data."""

import argparse
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr
from scipy.ndimage import gaussian_filter

import harness as h
import series
import zones

# The errors of one map, and the SDs that it stated.
Draw = tuple[np.ndarray, np.ndarray]
Draws = Iterator[Draw]
CELL = 1000


def relief(rng: np.random.Generator, side: int) -> np.ndarray:
    """A square of ETOPO5 that is nearly all land."""
    world = gdal.Open(f"NETCDF:{zones.RELIEF}:ROSE")
    while True:
        heights = world.ReadAsArray(int(rng.integers(4320 - side)), int(rng.integers(250, 1500)), side, side)
        if np.mean(heights > 0) > 0.8:
            return heights.astype(float)


def pattern(rng: np.random.Generator, side: int, width: float) -> np.ndarray:
    field = gaussian_filter(rng.normal(size=(side, side)), width, mode="wrap")
    return (field - field.mean()) / field.std()


def mapped(tool: str, truth: np.ndarray, scored: np.ndarray | None = None, **parameters: object) -> Draw:
    if tool != "fillgaps":
        parameters.setdefault("TEMPLATE", h.write_raster("template.tif", truth.reshape(-1, *truth.shape[-2:])[0], CELL))
    made = h.run(tool, OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif", **parameters)
    if OPTIONS.verbose:
        print(*made["NOTES"], *made["WARNINGS"], sep="\n")
    errors = h.raster("mean.tif") - truth
    known = ~np.isnan(errors) & (True if scored is None else scored)
    return errors[known], h.raster("sd.tif")[known]


def stations(cells: np.ndarray, shape: tuple[int, ...], **fields: np.ndarray) -> Path:
    """Points at the centres of some cells, which are numbered row by row."""
    rows, columns = np.unravel_index(cells, shape)
    places = {"x": 500000 + CELL * (columns + 0.5), "y": CELL * (shape[0] - rows - 0.5)}
    np.savetxt("stations.csv", np.transpose([*places.values(), *fields.values()]), "%s", ",",
               header=",".join(places | fields), comments="")
    return Path("stations.csv").resolve()


def few_stations(rng: np.random.Generator) -> Draws:
    for count in 3 * (7, 8, 10, 12):
        truth = 25 - 0.0065 * relief(rng, 60)
        grid = h.write_raster("grid.tif", h.block_means(truth + 2 + 0.7 * pattern(rng, 60, 15), 2), 2 * CELL)
        cells = rng.choice(truth.size, count, replace=False)
        table = stations(cells, truth.shape, value=truth.flat[cells] + rng.normal(0, 0.3, count))
        yield mapped("mergestations", truth, INPUT=table, INPUT_CRS="EPSG:32630", FIELD="value", GRID=grid)


def biased_grid(rng: np.random.Generator) -> Draws:
    """The shipped samples, whose grid is from 5 to 20 m too high, and other draws of as many heights."""
    template, grid = h.SAMPLES / "elevation_90m_truth.tif", h.SAMPLES / "elevation_270m_biased.tif"
    truth, frame = h.raster(template), gdal.Open(str(template))
    yield mapped("mergestations", truth, INPUT=h.SAMPLES / "spot_heights.gpkg", FIELD="height", GRID=grid,
                 TEMPLATE=template)
    for _ in range(5):
        rows, columns = rng.choice(np.argwhere(~np.isnan(truth)), 120, replace=False).T
        places = [gdal.ApplyGeoTransform(frame.GetGeoTransform(), x + 0.5, y + 0.5) for x, y in zip(columns, rows)]
        np.savetxt("heights.csv", np.c_[places, truth[rows, columns]], "%s", ",", header="x,y,height", comments="")
        yield mapped("mergestations", truth, INPUT=Path("heights.csv"), INPUT_CRS="EPSG:31985", FIELD="height",
                     GRID=grid, TEMPLATE=template)


def landsat() -> np.ndarray:
    return h.raster(zones.R / "stars/tif/L7_ETMs.tif")[:, :348, :348]


def plant_cover(rng: np.random.Generator) -> Draws:
    """Greenness, stretched so that much of it lies on 0 or 100, and sharpened by two other bands."""
    bands = landsat()
    greenness = (bands[3] - bands[2]) / (bands[3] + bands[2])
    for ratio, band in ((3, 1), (4, 5), (6, 4)):
        truth = np.clip(100 * (greenness - rng.uniform(-0.1, 0.1)) / 0.4, 0, 100)
        yield mapped("downscale", truth, INPUT=h.write_raster("coarse.tif", h.block_means(truth, ratio), ratio * CELL),
                     PREDICTORS=[h.write_raster("band.tif", bands[band], CELL)])


def sea_temperatures() -> np.ndarray:
    source, window, _ = series.STACKS["COADS sea temperature"]
    gdal.Translate("source.tif", source, srcWin=window)
    return h.raster("source.tif")


def sea_by_month(_: np.random.Generator) -> Draws:
    for truth in sea_temperatures():
        yield mapped("downscale", truth, INPUT=h.write_raster("coarse.tif", h.block_means(truth, 2), 2 * CELL))


def sea_by_four(_: np.random.Generator) -> Draws:
    for truth in sea_temperatures():
        yield mapped("downscale", truth, INPUT=h.write_raster("coarse.tif", h.block_means(truth, 4), 4 * CELL))


def sea_as_series(_: np.random.Generator) -> Draws:
    truth, months = sea_temperatures(), [f"2001-{month:02}" for month in range(1, 13)]
    yield mapped("downscale", truth, INPUT=series.write_stack("coarse.tif", h.block_means(truth, 2), 2 * CELL, months))


def contours(rng: np.random.Generator) -> Draws:
    for levels in 3 * (6, 12, 25):
        truth = relief(rng, 100)
        source = gdal.Open(str(h.write_raster("truth.tif", truth, CELL)))
        Path("lines.gpkg").unlink(missing_ok=True)
        lines = ogr.GetDriverByName("GPKG").CreateDataSource("lines.gpkg")
        layer = lines.CreateLayer("lines", source.GetSpatialRef(), ogr.wkbLineString)
        layer.CreateField(ogr.FieldDefn("height", ogr.OFTReal))
        gdal.ContourGenerate(source.GetRasterBand(1), np.ptp(truth) / levels, 0.5, [], 0, 0, layer, -1, 0)
        layer = lines = None
        yield mapped("interpolate", truth, INPUT=Path("lines.gpkg"), FIELD="height", CONTOURS=True)


def wide_gap(rng: np.random.Generator) -> Draws:
    distance = np.hypot(*(np.mgrid[:320, :320] - 160))
    for _ in range(8):
        truth = relief(rng, 320)
        holed = h.write_raster("holed.tif", np.where(distance < 120, np.nan, truth), CELL)
        yield mapped("fillgaps", truth, distance < 60, INPUT=holed)


def at_stations(rng: np.random.Generator) -> Draws:
    """A month of readings whose error is slight beside the pattern, and the truth at those very stations and days."""
    for noise in (0.05, 0.1, 0.2, 0.05, 0.1, 0.2):
        cells, dates = rng.choice(10000, 40, replace=False), np.datetime64("2021-01-01") + np.arange(30)
        truth = series.simulated_year(30, rng).reshape(30, -1)[:, cells].ravel()
        table = stations(np.tile(cells, 30), (100, 100), date=dates.astype(str).repeat(40),
                         value=truth + rng.normal(0, noise, truth.size))
        gdal.VectorTranslate("stations.gpkg", gdal.OpenEx(str(table), gdal.OF_VECTOR, open_options=[
            "X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]), dstSRS="EPSG:32630", reproject=False)
        h.run("fit", RESPONSES=[Path("stations.gpkg").resolve()], RESPONSE_VARIABLES="1,value,time=date",
              OUTPUT_MODEL="model.gpkg")
        h.run("predictfeatures", MODEL=Path("model.gpkg"), INPUT=Path("stations.gpkg"), TIME_FIELD="date",
              OUTPUT="out.gpkg")
        Path("stations.gpkg").unlink()
        predicted = h.columns("out.gpkg")
        yield predicted["mean"] - truth, predicted["sd"]


def people_by_area(rng: np.random.Generator) -> Draws:
    """Tracts are merged into zones about a few that are drawn at random, and their people are moved back."""
    cities = [(zones.R / "spData/shapes/boston_tracts.shp", 32619, "POP"),
              (zones.R / "spData/shapes/NY8_utm18.shp", 32618, "POP8"),
              (zones.R / "sf/shape/olinda1.shp", 31985, "V014")]
    for path, epsg, field in [(Path(path), int(epsg), field) for path, epsg, field in OPTIONS.tracts] or cities:
        table = zones.load(path, epsg)
        centres = np.array([shape.Centroid().GetPoint_2D() for shape in table["geometry"]])
        for size in 3 * (4, 12):
            seeds = rng.choice(centres, len(centres) // size, replace=False)
            nearest = np.linalg.norm(centres[:, None] - seeds, axis=2).argmin(1)
            region = zones.Region("", table, nearest, epsg, table[field])
            h.run("transfer", INPUT=region.zones(), FIELDS=["people"], TARGET=region.units(), OUTPUT="moved.gpkg")
            moved, part = h.columns("moved.gpkg"), np.bincount(region.zone)[region.zone] > 1
            errors = moved["people"] - region.people
            # The interval is skewed, so each error is set against the half of it on its own side.
            reach = np.abs(np.where(errors > 0, moved["people_lower"], moved["people_upper"]) - moved["people"])
            yield errors[part], reach[part] / 1.96


def terrain_by_county(_: np.random.Generator) -> Draws:
    world = gdal.Translate("", str(zones.RELIEF), format="MEM", outputSRS="EPSG:4326", outputBounds=[0, 90, 360, -90])
    for state in ("idaho", "montana", "colorado", "oregon", "utah", "virginia"):
        subprocess.run(["Rscript", "-e", f'sf::write_sf(sf::st_as_sf(maps::map("county", "{state}", fill=T, plot=F)), '
                        '"state.gpkg")'], check=True, capture_output=True)
        shapes = zones.load(Path("state.gpkg"), 5070)["geometry"]
        left, right, bottom, top = zones.union(shapes).GetEnvelope()
        cells = gdal.Warp("truth.tif", world, dstSRS="EPSG:5070", xRes=8000, yRes=8000, resampleAlg="bilinear",
                          outputBounds=(left, bottom, right, top), warpOptions=["SOURCE_EXTRA=1000"],
                          outputType=gdal.GDT_Float64)
        truth = cells.ReadAsArray()
        county = zones.labels(zones.write("counties.gpkg", list(shapes), 5070),
                              gdal.Translate("", cells, format="MEM", xRes=800, yRes=800))
        cells = None
        means = np.bincount(county.ravel(), np.kron(truth, np.ones((10, 10))).ravel()) / np.bincount(county.ravel())
        yield mapped("fit", truth, h.block_means(county > 0, 10) == 1, TEMPLATE=Path("truth.tif"),
                     RESPONSES=[zones.write("zones.gpkg", list(shapes), 5070, height=means[1:])])


def spot_heights(rng: np.random.Generator) -> Draws:
    """The shipped sample, and other draws of as many heights from the same terrain."""
    template = h.SAMPLES / "elevation_90m_truth.tif"
    truth = h.raster(template)
    yield mapped("interpolate", truth, INPUT=h.SAMPLES / "spot_heights.gpkg", FIELD="height", TEMPLATE=template)
    for _ in range(11):
        cells = rng.choice(np.flatnonzero(~np.isnan(truth)), 120, replace=False)
        yield mapped("interpolate", truth, INPUT=stations(cells, truth.shape, value=truth.flat[cells]),
                     INPUT_CRS="EPSG:32630", FIELD="value")


def lapse_rate(rng: np.random.Generator) -> Draws:
    """Temperature that follows the heights exactly, but for a weaker pattern that is taken from other relief."""
    for ratio in 2 * (3, 4, 6, 8):
        heights = relief(rng, 120)
        rest = relief(rng, 120)
        truth = 25 - 0.0065 * heights + 0.0065 * heights.std() / 3 * rest / rest.std()
        yield mapped("downscale", truth, INPUT=h.write_raster("coarse.tif", h.block_means(truth, ratio), ratio * CELL),
                     PREDICTORS=[h.write_raster("heights.tif", heights, CELL)])


def band_by_bands(_: np.random.Generator) -> Draws:
    bands = landsat()
    for band, others, ratio in ((4, (0, 1, 2, 3), 6), (5, (2, 3, 4), 4), (3, (1, 2, 4), 6), (1, (0, 2), 12),
                                (2, (1,), 4)):
        coarse = h.write_raster("coarse.tif", h.block_means(bands[band], ratio), ratio * CELL)
        yield mapped("downscale", bands[band], INPUT=coarse,
                     PREDICTORS=[h.write_raster(f"band{k}.tif", bands[k], CELL) for k in others])


JOBS: tuple[Callable[[np.random.Generator], Draws], ...] = (
    few_stations, plant_cover, sea_by_month, sea_as_series, contours, wide_gap, at_stations, people_by_area,
    terrain_by_county, spot_heights, lapse_rate, band_by_bands, biased_grid, sea_by_four)


def main() -> bool:
    h.head("Job", "Maps", "Coverage", "Least", "Most", "Median SD over RMSE")
    passed = True
    for number, job in enumerate(JOBS):
        if job.__name__ in OPTIONS.jobs or not OPTIONS.jobs:
            shares, ratios = [], []
            for errors, sds in job(np.random.default_rng([OPTIONS.seed, number])):
                shares.append(float(np.mean(np.abs(errors) <= 1.96 * sds + 1e-9)))
                ratios.append(h.rms(sds) / h.rms(errors))
                if OPTIONS.each:
                    h.row("", h.rms(errors), shares[-1], ratios[-1])
            h.row(job.__name__.replace("_", " "), len(shares), float(np.mean(shares)), min(shares), max(shares),
                  float(np.median(ratios)))
            passed &= 0.9 <= float(np.mean(shares)) <= 0.98
    return passed


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(job.__name__ for job in JOBS)}; the default is all")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--each", action="store_true", help="give the RMSE, coverage and SD over RMSE of each map")
parser.add_argument("--verbose", action="store_true", help="print the logs")
parser.add_argument("--tracts", nargs=3, action="append", default=[], metavar=("FILE", "EPSG", "FIELD"),
                    help="other tracts whose people are moved")
OPTIONS = parser.parse_args()
h.start(main)
