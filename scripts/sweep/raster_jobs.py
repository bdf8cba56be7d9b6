"""Jobs that start from a raster."""

from typing import Any

import numpy as np

from scripts.sweep import layouts, plain
from scripts.sweep.files import read_bands
from scripts.sweep.job import Job, coarsened, maps_of
from scripts.sweep.judge import LEAST_FOR_CHANCES
from scripts.sweep.surfaces import NUMBERS, pick, standard

FAMILY = {"numbers": 0, "amounts": 4}


def with_gaps(job: Job, bands: np.ndarray) -> np.ndarray:
    kind = job.choose("gaps", layouts.GAPS)
    missing = np.array([layouts.gaps(job.rng, kind, band.shape) for band in bands])
    holed = np.where(missing[:1] if kind == "coast" else missing, np.nan, bands)
    # A raster whose only values are all the same is rightly refused.
    return holed if all(np.nanmax(band) > np.nanmin(band) for band in holed) else with_gaps(job, bands)


def with_one_more_gap(job: Job, bands: np.ndarray) -> np.ndarray:
    """The cell that goes is that of the median, so that no rare value is lost."""
    holed = bands.copy()
    holed[0].flat[np.nanargmin(np.abs(bands[0] - np.nanmedian(bands[0])))] = np.nan
    return holed


def downscale(job: Job) -> None:
    rows, columns = job.shape(job.size(6, 80, 560))
    factor = 4 if rows * columns <= 250**2 else 2
    truth = job.draw_truth("downscale", (factor * rows, factor * columns), 0.12 if rows * columns < 2500 else 0)
    cells = coarsened(truth, factor)
    cells = with_gaps(job, cells) if job.sometimes(0.35) else cells
    job.note(f"{rows} x {columns} cells")
    predictors = job.predictors(0.35 if rows * columns < 200**2 else 0.1)
    given: dict[str, Any] = {"KIND": job.values.code, "PREDICTORS": predictors}
    job.judgement.allow(cells=truth.size * (1 + len(given["PREDICTORS"])))
    coarse = job.site.raster("coarse", cells, factor)
    result = job.run("downscale", INPUT=coarse, **given)
    mean = read_bands(result.outputs["OUTPUT_MEAN"])
    parts = mean.shape[1] // rows
    if parts < 2:
        job.judgement.fail("not finer", f"the result has {mean.shape[1]} x {mean.shape[2]} cells")
        return
    job.judgement.check_exact(cells, coarsened(mean, parts))
    known = np.isfinite(cells).repeat(factor, 1).repeat(factor, 2)
    scored = job.judge_map(result, np.array([plain.lanczos(band, factor) for band in cells]), known)
    if np.isfinite(cells).sum() > 400 and job.sometimes(0.2):
        holed = with_one_more_gap(job, cells)
        twin = job.run("downscale", INPUT=job.site.raster("holed", holed, factor), **given)
        kept = np.isfinite(holed).repeat(parts, 1).repeat(parts, 2)
        job.judgement.check_twin("one more nodata cell", np.where(kept, scored, np.nan), maps_of(result), maps_of(twin))
    elif len(cells) == 1 and job.values.name in FAMILY and job.sometimes(0.1):
        job.judge_validation(RESPONSES=[coarse], FAMILY=FAMILY[job.values.name], PREDICTORS=given["PREDICTORS"])


def fillgaps(job: Job) -> None:
    shape = job.shape(job.size(10, 160, 800))
    truth = job.draw_truth("fillgaps", shape, 0.2 if shape[0] * shape[1] < 6400 else 0)
    cells = with_gaps(job, truth)
    job.note(f"{shape[0]} x {shape[1]} cells")
    given: dict[str, Any] = {"KIND": job.values.code, "PREDICTORS": job.predictors(0.3)}
    job.judgement.allow(cells=3 * truth.size * (1 + len(given["PREDICTORS"])))
    gappy = job.site.raster("gappy", cells)
    result = job.run("fillgaps", INPUT=gappy, **given)
    job.judgement.check_exact(cells, read_bands(result.outputs["OUTPUT_MEAN"]))
    scored = job.judge_map(result, np.array([plain.filled(band) for band in cells]), np.isnan(cells))
    if min(np.isfinite(cells).sum(), np.isnan(cells).sum()) > 400 and job.sometimes(0.2):
        twin = job.run("fillgaps", INPUT=job.site.raster("holed", with_one_more_gap(job, cells)), **given)
        job.judgement.check_twin("one more nodata cell", scored, maps_of(result), maps_of(twin))
    elif len(cells) == 1 and job.values.name in FAMILY and truth.size < 200**2 and job.sometimes(0.1):
        family = FAMILY[job.values.name]
        job.judge_validation(RESPONSES=[gappy], TEMPLATE=gappy, FAMILY=family, PREDICTORS=given["PREDICTORS"])


def presence(job: Job) -> None:
    """The paper's job: a map of presence with predictors, and then the predictors' part of the saved model."""
    shape = job.shape(job.size(16, 70, 220), 12)
    score = standard(job.draw_truth("presence", shape, only=NUMBERS)[0])
    score += 0.1 * job.rng.standard_normal(shape)
    present = 1.0 * (score > np.quantile(score, pick(job.rng, [0.3, 0.5, 0.8, 0.95])))
    cells = with_gaps(job, present[None])[0]
    job.note(f"{shape[0]} x {shape[1]} cells")
    predictors = job.predictors(1)
    job.judgement.allow(cells=20 * present.size)
    cover = job.site.raster("cover", cells)
    fitted = job.run("fit", RESPONSES=[cover], FAMILY=1, PREDICTORS=predictors, TEMPLATE=cover, OUTPUT_MODEL="")
    part = job.run("predictraster", MODEL=fitted.outputs["OUTPUT_MODEL"], COMPONENT=1)
    chances = [read_bands(each.outputs["OUTPUT_PROBABILITY"])[0] for each in (fitted, part)]
    if not all(((0 <= chance) & (chance <= 1)).all() for chance in chances):
        job.judgement.fail("impossible", "a probability is not between 0 and 1")
    gap = np.isnan(cells)
    job.judgement.score(present[gap], chances[0][gap], np.ones(gap.sum()), plain.filled(cells)[gap], LEAST_FOR_CHANCES)
    job.judgement.coverage = np.nan
    job.judgement.check_verdict(fitted.outputs["OUTPUT_REPORT"], "the report")
