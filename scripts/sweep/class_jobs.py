"""Jobs that start from classes."""

import numpy as np
from scipy.special import ndtr

from scripts.sweep import layouts, plain, surfaces
from scripts.sweep.files import read_bands
from scripts.sweep.job import Job
from scripts.sweep.judge import LEAST_FOR_CHANCES
from scripts.sweep.raster_jobs import with_gaps
from scripts.sweep.surfaces import NUMBERS, pick, standard

CLASSES = 3


def draw_classes(job: Job, group: str, shape: tuple[int, int]) -> np.ndarray:
    """Bands of the truth, numbered from 1, whose borders are sharp or ragged."""
    score = standard(job.draw_truth(group, shape, only=NUMBERS)[0])
    score += pick(job.rng, [1e-6, 0.3]) * job.rng.standard_normal(shape)
    shares = np.cumsum(job.rng.uniform(1, 4, job.rng.integers(2, 6)))
    job.note(f"{len(shares)} classes in {shape[0]} x {shape[1]} cells")
    return 1.0 + np.digitize(score, np.quantile(score, shares[:-1] / shares[-1]))


def judge_chances(job: Job, truth: np.ndarray, chances: np.ndarray, theirs: np.ndarray) -> None:
    """Each has a row for each class."""
    if not (np.isfinite(chances).all() and chances.min() >= 0 and np.allclose(chances.sum(axis=0), 1, atol=1e-4)):
        job.judgement.fail("impossible", "the probabilities of the classes do not add up to 1")
        return
    job.judgement.score(truth.T.ravel(), chances.T.ravel(), np.ones(truth.size), theirs.T.ravel(), LEAST_FOR_CHANCES)
    job.judgement.coverage = np.nan


def fill_classes(job: Job) -> None:
    codes = draw_classes(job, "classes in gaps", job.shape(job.size(16, 60, 160), 12))
    cells = with_gaps(job, codes[None])[0]
    seen, gap = np.unique(cells[np.isfinite(cells)]), np.isnan(cells)
    job.judgement.allow(cells=20 * codes.size * len(seen))
    result = job.run("fillgaps", INPUT=job.site.raster("cover", cells), KIND=CLASSES, OUTPUT_PROBABILITY="chances.tif")
    job.judgement.check_exact(cells, read_bands(result.outputs["OUTPUT_MEAN"])[0])
    theirs = np.array([plain.filled(np.where(gap, np.nan, cells == code))[gap] for code in seen])
    judge_chances(job, 1.0 * (codes[gap] == seen[:, None]), read_bands("chances.tif")[:, gap], theirs)


def interpolate_classes(job: Job) -> None:
    shape = job.shape(80, 12)
    codes = draw_classes(job, "classes at points", shape)
    places = layouts.points(job.rng, job.choose("points", layouts.POINTS), shape, job.size(15, 200, 1500))
    columns, rows = np.minimum(places.astype(int), np.array(codes.shape[::-1]) - 1).T
    if np.ptp(codes[rows, columns]) == 0:
        rows[0], columns[0] = np.argwhere(codes != codes[rows[0], columns[0]])[0]
        places[0] = columns[0] + 0.5, rows[0] + 0.5
    values = codes[rows, columns]
    seen = np.unique(values)
    job.note(f"{len(values)} points")
    job.judgement.allow(features=len(values) * len(seen), runs=2)
    job.run("interpolate", INPUT=job.site.features("points", list(places), {"value": values}), FIELD="value",
            KIND=CLASSES, PREDICTORS=job.predictors(0.35), TEMPLATE=job.site.raster("grid", codes),
            OUTPUT_PROBABILITY="chances.tif")
    theirs = np.array([plain.inverse_distance_map(places, 1.0 * (values == code), shape).ravel() for code in seen])
    judge_chances(job, 1.0 * (codes.ravel() == seen[:, None]), read_bands("chances.tif").reshape(len(seen), -1), theirs)


def suitability(job: Job) -> None:
    """Land cover whose chance is known, and then the same predictors with the first one raised."""
    shape = job.shape(job.size(24, 90, 300), 12)
    first = standard(job.draw_truth("suitability", shape, only=NUMBERS)[0]).clip(-4, 4)
    layers = [first, *(surfaces.simulated(job.rng, shape) for _ in range(job.rng.integers(3)))]
    score = job.rng.uniform(-1, 0.5) + job.rng.uniform(0.5, 1.5) * first
    present = score + job.rng.standard_normal(shape) > 0
    cells = np.where(present, 41.0, pick(job.rng, [71.0, 82.0]))
    cells = with_gaps(job, cells[None])[0] if job.sometimes(0.3) else cells
    job.note(f"{shape[0]} x {shape[1]} cells, {len(layers)} predictor(s)")
    job.judgement.allow(cells=20 * cells.size)
    paths = [job.site.raster(f"predictor{k}", layer) for k, layer in enumerate(layers)]
    cover = job.site.raster("cover", cells)
    now = job.run("suitability", INPUT=cover, PRESENT="41", PREDICTORS=paths, TEMPLATE=cover, OUTPUT_MODEL="")
    later = job.run("predictraster", MODEL=now.outputs["OUTPUT_MODEL"],
                    PREDICTORS=[job.site.raster("raised", first + 0.5), *paths[1:]])
    chance, raised = (read_bands(each.outputs["OUTPUT_MEAN"])[0] for each in (now, later))
    if not all(((0 <= each) & (each <= 1)).all() for each in (chance, raised)):
        job.judgement.fail("impossible", "a suitability is not between 0 and 1")
    elif np.isfinite(cells).sum() > 400 and raised.mean() <= chance.mean():
        job.judgement.fail("worse", "a better predictor did not raise the suitability")
    sd = read_bands(now.outputs["OUTPUT_SD"])[0]
    level = np.full(score.size, np.mean(cells[np.isfinite(cells)] == 41))
    job.judgement.score(ndtr(score).ravel(), chance.ravel(), sd.ravel(), level)
