"""Series in one run, beside plainer methods: real stacks under made-up clouds, real tables of stations, and a
simulated year of stations."""

import argparse
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy.ndimage import gaussian_filter

import harness as h

FERRET = "/usr/share/ferret-vis/data"
# Each is twelve months: its name for GDAL, a window of its cells, and the kind of data.
STACKS = {"COADS sea temperature": (f"NETCDF:{FERRET}/coads_climatology.cdf:SST", (70, 18, 36, 20), 0),
          "US Navy wind": (f"NETCDF:{FERRET}/monthly_navy_winds.cdf:UWND", (50, 10, 36, 28), 0),
          "Carolinas rain": ("NETCDF:/usr/lib/R/site-library/stars/nc/bcsd_obs_1999.nc:pr", (0, 2, 40, 28), 4)}
# R that leaves longitudes, latitudes, dates and values in d.
TABLES = {"Ozone": 'data(ozone2, package="fields"); o = ozone2; '
                   'd = data.frame(o$lon.lat[rep(1:153, each=89), ], paste0("19", o$dates), c(o$y))',
          "Colorado": 'data(COmonthlyMet, package="fields"); g = expand.grid(1988:1997, 1:12, 1:376); '
                      'd = data.frame(CO.loc[g[[3]], ], sprintf("%d-%02d", g[[1]], g[[2]]), c(CO.tmax[94:103, , ]))'}


def write_stack(path: str, values: np.ndarray, cell: float, dates: list[str]) -> Path:
    dataset = gdal.GetDriverByName("GTiff").Create(path, *values.shape[::-1], gdal.GDT_Float64)
    dataset.SetGeoTransform((500000, cell, 0, cell * values.shape[1], 0, -cell))
    dataset.SetProjection("EPSG:32630")
    for k, date in enumerate(dates):
        dataset.GetRasterBand(k + 1).WriteArray(values[k])
        dataset.GetRasterBand(k + 1).SetDescription(date)
    return Path(path).resolve()


def mapped(**parameters: object) -> np.ndarray:
    h.run("fit", OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif", **parameters)
    return np.stack([h.raster("mean.tif"), h.raster("sd.tif")])


def timed(job: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    """With the seconds of all cores together."""
    start = time.process_time()
    return job(), time.process_time() - start


def scores(maps: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    errors = (maps[0] - truth)[~np.isnan(truth)]
    return h.rms(errors), float(np.mean(abs(errors) <= 1.96 * maps[1][~np.isnan(truth)]))


def stacks() -> bool:
    h.head("Stack", "Job", "RMSE", "Date by date", "Coverage", "Date by date", "CPU s", "Date by date")
    months, good = [f"2001-{month:02}" for month in range(1, 13)], True
    for name, (source, window, family) in STACKS.items():
        gdal.Translate("source.tif", source, srcWin=window, bandList=range(1, 13))
        truth = h.raster("source.tif")
        template = write_stack("truth.tif", truth, 1000, months)
        for job, factor in (("30% clouds", 1), ("The same, 2 x finer", 2)):
            coarse = h.block_means(truth, factor)
            cover = gaussian_filter(np.random.default_rng(1).normal(size=coarse.shape), (0, 3 / factor, 3 / factor))
            clouds = cover > np.quantile(cover, 0.7, axis=(1, 2), keepdims=True)
            stack = write_stack("clouded.tif", np.where(clouds, np.nan, coarse), 1000 * factor, months)
            common = {"RESPONSES": [stack], "TEMPLATE": template, "FAMILY": family}
            ours, seconds = timed(lambda: mapped(RESPONSE_VARIABLES="1,all,", **common))
            plain, theirs = timed(
                lambda: np.stack([mapped(RESPONSE_VARIABLES=f"1,{k + 1},", **common) for k in range(12)], 1))
            hidden = np.where(clouds.repeat(factor, 1).repeat(factor, 2), truth, np.nan)
            (error, cover95), (plain_error, plain_cover95) = scores(ours, hidden), scores(plain, hidden)
            h.row(name, job, error, plain_error, cover95, plain_cover95, seconds, theirs)
            good &= error <= 1.02 * plain_error
    return good


def hide_readings(path: Path) -> list[tuple[str, float, float, float]]:
    """Of a table of lon, lat, date and value: a row of scores for single readings, and one for whole stations."""
    table = np.loadtxt(path, str, delimiter=",", skiprows=1)
    places, dates, values = table[:, :2].astype(float), table[:, 2], table[:, 3].astype(float)
    station, date = np.unique(places, axis=0, return_inverse=True)[1], np.unique(dates, return_inverse=True)[1]
    rng = np.random.default_rng(1)
    absent = (rng.random(station.max() + 1) < 0.15)[station]
    kept = ~absent & (rng.random(len(values)) >= 0.1)
    for name, rows in (("kept.csv", kept), ("held.csv", ~kept)):
        np.savetxt(name, table[rows], "%s", ",", header="lon,lat,date,value", comments="")
    held = gdal.OpenEx("held.csv", gdal.OF_VECTOR, open_options=["X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat"])
    gdal.VectorTranslate("held.gpkg", held, dstSRS="EPSG:4326", reproject=False)
    (west, south), (east, north) = places.min(0) - 0.1, places.max(0) + 0.1
    h.run("fit", RESPONSES=[Path("kept.csv").resolve()], RESPONSE_VARIABLES="1,value,time=date", CELL_SIZE=0.5,
          EXTENT=f"{west},{east},{south},{north} [EPSG:4326]", OUTPUT_MODEL="model.gpkg")
    h.run("predictfeatures", MODEL=Path("model.gpkg"), INPUT=Path("held.gpkg"), TIME_FIELD="date", OUTPUT="out.gpkg")
    predicted = gdal.OpenEx("out.gpkg")
    mean, sd = np.array([(row["mean"], row["obs_sd"]) for row in predicted.GetLayer(0)]).T

    def means(groups: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        sums, counts = (np.bincount(groups, weights) for weights in (numbers * kept, kept))
        return (sums / np.maximum(counts, 1))[groups]

    offsets = means(station, values - means(date, values))
    plane, plain = places * [np.cos(np.radians(places[:, 1].mean())), 1], np.zeros(len(values))
    for day in range(date.max() + 1):
        known, wanted = kept & (date == day), ~kept & (date == day)
        squares = ((plane[wanted, None] - plane[known]) ** 2).sum(2) + 1e-9
        weights = np.where(squares <= np.sort(squares, 1)[:, 7:8], 1 / squares, 0)
        weights /= weights.sum(1, keepdims=True)
        own = np.where(absent[wanted], 0, offsets[wanted] - weights @ offsets[known])
        plain[wanted] = weights @ values[known] + own
    errors, theirs = mean - values[~kept], (plain - values)[~kept]
    return [(what, h.rms(errors[rows]), h.rms(theirs[rows]), float(np.mean(abs(errors[rows]) < 1.96 * sd[rows])))
            for what, rows in (("Readings", ~absent[~kept]), ("Stations", absent[~kept]))]


def tables() -> bool:
    h.head("Table", "Held out", "RMSE", "Baseline", "Coverage")
    good = True
    for name, columns in TABLES.items():
        subprocess.run(["Rscript", "-e", f'{columns}; write.csv(na.omit(d), "table.csv", row.names=F, quote=F)'],
                       check=True)
        for what, error, baseline, coverage in hide_readings(Path("table.csv")):
            h.row(name, what, error, baseline, coverage)
            good &= error < baseline
    return good


def simulated_year(days: int, rng: np.random.Generator) -> np.ndarray:
    def field(*widths: float) -> np.ndarray:
        waves = [gaussian_filter(rng.normal(size=(100, 100)), w, mode="wrap") * 3.5 * w**1.5 for w in widths]
        return sum(waves) / np.sqrt(sum(widths))

    lasting, passing, maps = field(1, 3, 9), field(3, 9, 20), []
    for day in range(days):
        passing = 0.7 * passing + 0.71 * field(3, 9, 20)
        maps.append(10 + 5 * np.sin(day / 58) + lasting + passing)
    return np.array(maps)


def year(days: int, sampled: int) -> bool:
    """100 stations that lack a fifth of their readings, and a grid with a scale error and a bias of its own."""
    rng = np.random.default_rng(1)
    truth, dates = simulated_year(days, rng), [str(np.datetime64("2021-01-01") + day) for day in range(days)]
    grid = write_stack("grid.tif", 0.5 * truth + 0.4 * simulated_year(days, rng), 1000, dates)
    cells = rng.choice(10000, 100, replace=False)
    readings = truth.reshape(days, -1)[:, cells] + rng.normal(0, 0.2, (days, 100))
    lines = [["x,y,date,value"] + [f"{500500 + cell % 100 * 1000},{99500 - cell // 100 * 1000},{date},{value}"
                                   for cell, value in zip(cells, values) if rng.random() > 0.2]
             for date, values in zip(dates, readings)]
    table, options = Path("stations.csv").resolve(), "crs=EPSG:32630"
    chosen = np.linspace(0, days - 1, sampled + 2, dtype=int)[1:-1]

    def alone(day: int) -> np.ndarray:
        table.write_text("\n".join(lines[day]))
        return mapped(RESPONSES=[table, grid], RESPONSE_VARIABLES=f"1,value,{options},2,{day + 1},", TEMPLATE=grid)

    plain, theirs = timed(lambda: np.stack([alone(day) for day in chosen], 1))
    table.write_text("\n".join(lines[0][:1] + [line for day in lines for line in day[1:]]))
    variables = f"1,value,{options};time=date,2,all,"
    ours, seconds = timed(lambda: mapped(RESPONSES=[table, grid], RESPONSE_VARIABLES=variables, TEMPLATE=grid))
    h.head(f"{days} days", "RMSE", "Coverage", "CPU s")
    h.row("One run", *scores(ours[:, chosen], truth[chosen]), seconds)
    h.row(f"Date by date, from {sampled} dates", *scores(plain, truth[chosen]), theirs * days / sampled)
    better = scores(ours[:, chosen], truth[chosen])[0] < scores(plain, truth[chosen])[0]
    return better and seconds < 0.1 * theirs * days / sampled


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("stacks", "tables", "year"))
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--sampled", type=int, default=12, help="dates that are also fitted alone")
    options = parser.parse_args()
    if options.part == "year":
        return year(options.days, options.sampled)
    return stacks() if options.part == "stacks" else tables()


if __name__ == "__main__":
    h.start(main)
