"""Jobs that start from points."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from scripts.sweep import layouts, plain, surfaces
from scripts.sweep.files import date_names, read_field
from scripts.sweep.job import Job, coarsened, maps_of
from scripts.sweep.raster_jobs import FAMILY
from scripts.sweep.surfaces import NUMBERS, pick


class Readings(NamedTuple):
    places: np.ndarray
    values: np.ndarray  # A row for each date
    noise: float  # As a share of the truth's SD


def values_at(cells: np.ndarray, places: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(cells, places.T[::-1] - 0.5, order=1, mode="nearest")


def measure(job: Job, count: int, rows: int | None = None) -> Readings:
    """`rows` keeps the points to the top of the truth."""
    shape = (rows or job.truth.shape[1], job.truth.shape[2])
    places = layouts.points(job.rng, job.choose("points", layouts.POINTS), shape, count)
    noise = pick(job.rng, [0, 0.05, 0.2])
    # Points that all read the same are rightly refused, so one is where the truth is highest.
    if np.ptp(values_at(job.truth[0], places)) == 0:
        places[0] = np.unravel_index(job.truth[0, : shape[0]].argmax(), shape)[::-1] + np.array(0.5)
    values = np.array([values_at(band, places) for band in job.truth])
    errors = noise * job.rng.standard_normal(values.shape)
    values = values + job.truth.std() * errors if job.values is NUMBERS else values * np.exp(errors)
    job.note(f"{count} points with noise {noise}")
    return Readings(places, np.clip(values, job.values.low, job.values.high), noise)


def table(job: Job, name: str, readings: Readings, shuffled: bool = False, code: int = 0) -> dict[str, Any]:
    """The parameters that name a table of the readings."""
    dates, count = readings.values.shape
    order = job.rng.permutation(dates * count) if shuffled else np.arange(dates * count)
    fields = {"value": readings.values.ravel()[order]}
    if dates > 1:
        fields["date"] = np.repeat(date_names(dates), count)[order]
    path = job.site.features(name, np.tile(readings.places, (dates, 1))[order], fields, code)
    return {"INPUT": path, "FIELD": "value", "TIME_FIELD": "date" if dates > 1 else None, "KIND": job.values.code}


def weighted_maps(job: Job, readings: Readings) -> np.ndarray:
    return np.array([plain.inverse_distance_map(readings.places, row, job.truth.shape[1:]) for row in readings.values])


def interpolate(job: Job) -> None:
    count = job.size(8, 500, 12000)
    shape = job.shape(max(80, job.size(80, 200, 340), round(2 * count**0.5)), 12)
    truth = job.draw_truth("interpolate", shape, 0.15 if count < 400 else 0)
    readings = measure(job, count)
    given: dict[str, Any] = {"PREDICTORS": job.predictors(0.35), "EXACT": readings.noise == 0 and job.sometimes(0.5)}
    job.judgement.allow(cells=1e5 * len(truth) * (1 + len(given["PREDICTORS"])), features=readings.values.size)
    points = table(job, "points", readings)
    result = job.run("interpolate", **points, **given)
    scored = job.judge_map(result, weighted_maps(job, readings))
    if job.sometimes(0.15):
        twin = job.run("interpolate", **table(job, "shuffled", readings, True), **given)
        job.judgement.check_twin("shuffling the rows", scored, maps_of(result), maps_of(twin))
    elif job.sometimes(0.15):
        larger = job.site.raster("larger", np.zeros((shape[0] * 5 // 4, shape[1] * 5 // 4)))
        twin = job.run("interpolate", **points, **given, TEMPLATE=larger)
        moved = np.array([job.site.onto(bands, result.outputs["OUTPUT_MEAN"]) for bands in maps_of(twin)])
        job.judgement.check_twin("another output grid", scored, maps_of(result), moved)
    elif len(truth) == 1 and job.values.name in FAMILY and count < 2000 and job.sometimes(0.15):
        family = FAMILY[job.values.name]
        job.judge_validation(RESPONSES=[points["INPUT"]], FAMILY=family, PREDICTORS=given["PREDICTORS"])


def mergestations(job: Job) -> None:
    rows, columns = job.shape(job.size(12, 50, 200), 8)
    truth = job.draw_truth("mergestations", (2 * rows, 2 * columns), 0.15 if rows * columns < 1600 else 0)
    readings = measure(job, job.size(7, 120, 600))
    quality = job.choose("grid", ["shifted", "scaled", "distorted", "noisy", "unrelated"])
    other = surfaces.simulated(job.rng, truth.shape[1:], 1.5)
    errors = {
        "shifted": 0.5 + 0 * other,
        "scaled": 0.4 * surfaces.standard(truth),
        "distorted": 0.3 + 0.4 * other,
        "noisy": 0.4 * job.rng.standard_normal(truth.shape),
        "unrelated": 0 * other,
    }[quality]
    seen = truth[:, ::-1, ::-1] if quality == "unrelated" else truth
    seen = seen + truth.std() * errors if job.values is NUMBERS else seen * np.exp(np.clip(errors, -1.5, 1.5))
    cells = coarsened(np.clip(seen, job.values.low, job.values.high), 2)
    job.note(f"{rows} x {columns} cells")
    job.judgement.allow(cells=10 * cells.size, features=readings.values.size, runs=2)
    code, grid = pick(job.rng, [0, 4326]), job.site.raster("grid", cells, 2)
    result = job.run("mergestations", GRID=grid, **table(job, "stations", readings, code=code))
    scored = job.judge_map(result, weighted_maps(job, readings))
    if job.sometimes(0.15):
        twin = job.run("mergestations", GRID=grid, **table(job, "shuffled", readings, True, code))
        job.judgement.check_twin("shuffling the rows", scored, maps_of(result), maps_of(twin))


def beyond(job: Job) -> None:
    """A saved model of points answers at places beyond them."""
    side = job.size(80, 160, 300)
    truth = job.draw_truth("beyond the data", (side, side), 0.15, NUMBERS)
    if np.ptp(truth[0, : side * 2 // 3]) == 0:
        truth = job.truth = truth[:, ::-1]
    readings = measure(job, job.size(20, 200, 1500), side * 2 // 3)
    job.judgement.allow(cells=1e5 * len(truth), features=readings.values.size)
    fitted = job.run("interpolate", **table(job, "points", readings), PREDICTORS=job.predictors(0.5), OUTPUT_MODEL="")
    places = job.rng.uniform([1, side * 2 // 3], side - 1, (300, 2))
    places = places[np.argsort(places[:, 0])]
    targets = job.site.features("targets", list(places), {"date": date_names(1) * len(places)})
    dated = {"TIME_FIELD": "date"} if len(truth) > 1 else {}
    path = job.run("predictfeatures", MODEL=fitted.outputs["OUTPUT_MODEL"], INPUT=targets, **dated).outputs["OUTPUT"]
    mean, sd = read_field(path, "mean"), read_field(path, "sd")
    job.judgement.check_values(NUMBERS, truth, mean, sd)
    theirs = plain.inverse_distance(readings.places, readings.values[0], places)
    job.judgement.score(values_at(truth[0], places), mean, sd, theirs)
