"""Jobs that start from zones."""

import numpy as np

from scripts.sweep import layouts
from scripts.sweep.files import read_field
from scripts.sweep.job import Job, maps_of
from scripts.sweep.layouts import sums
from scripts.sweep.surfaces import AMOUNTS, NUMBERS, between, simulated

SIDE = 240
LAYOUTS = ["even", "even", "clustered", "grid"]


def map_zones(job: Job) -> None:
    """Means over zones become a raster."""
    truth = job.draw_truth("zones to a raster", (SIDE, SIDE), only=NUMBERS)[0]
    rings, zone = layouts.zones(job.rng, job.choose("zones", LAYOUTS), SIDE, job.size(8, 250, 1200))
    means = sums(truth, zone) / sums(np.ones(zone.shape), zone)
    job.note(f"{len(rings)} zones")
    given = {"PREDICTORS": job.predictors(0.35)}
    job.judgement.allow(cells=1e5 * (1 + len(given["PREDICTORS"])), features=5 * len(rings))
    layer = job.site.features("zones", rings, {"value": means})
    result = job.run("fit", RESPONSES=[layer], OUTPUT_MODEL="", **given)
    scored = job.judge_map(result, means[zone][None])
    returned = job.run("predictfeatures", MODEL=result.outputs["OUTPUT_MODEL"], INPUT=layer).outputs["OUTPUT"]
    job.judgement.check_exact(means, read_field(returned, "mean"))
    if job.sometimes(0.15):
        order = job.rng.permutation(len(rings))
        shuffled = job.site.features("shuffled", [rings[k] for k in order], {"value": means[order]})
        twin = job.run("fit", RESPONSES=[shuffled], **given)
        job.judgement.check_twin("shuffling the rows", scored, maps_of(result), maps_of(twin))
    elif job.sometimes(0.2):
        job.judge_validation(RESPONSES=[layer], **given)


def draw_people(job: Job) -> np.ndarray:
    density = job.draw_truth("", (SIDE, SIDE), only=AMOUNTS)[0]
    return job.rng.poisson(between(job.rng, 1, 100) * (density / density.mean() + 0.01)).astype(float)


def transfer(job: Job) -> None:
    people = draw_people(job)
    job.judgement.group = "transfer"
    income = 30000 * np.exp(0.3 * simulated(job.rng, people.shape))
    rings, zone = layouts.zones(job.rng, job.choose("zones", LAYOUTS), SIDE, job.size(5, 250, 1500))
    targets, target = layouts.zones(job.rng, "even", SIDE, job.size(40, 300, 1500))
    job.note(f"{len(rings)} zones to {len(targets)}")
    totals = sums(people, zone)
    fields = {"people": totals, "income": sums(people * income, zone) / np.maximum(totals, 1)}
    job.judgement.allow(features=5 * (len(rings) + len(targets)))
    path = job.run(
        "transfer",
        INPUT=job.site.features("zones", rings, fields),
        FIELDS=["people"],
        MEAN_FIELDS=["income"],
        TARGET=job.site.features("targets", targets, {}, job.rng.choice([0, 4326]).item()),
        PREDICTORS=job.predictors(0.3),
    ).outputs["OUTPUT"]
    moved, sd = read_field(path, "people"), read_field(path, "people_sd")
    truth = sums(people, target)
    job.judgement.check_values(AMOUNTS, np.append(truth, [0, totals.max()]), moved, sd)
    job.judgement.check_values(AMOUNTS, np.append(income, 0), read_field(path, "income"), read_field(path, "income_sd"))
    if not abs(moved.sum() / people.sum() - 1) < 0.01:
        job.judgement.fail("averaging back", f"{people.sum():.0f} people become {moved.sum():.0f}")
    job.judgement.score(truth, moved, sd, sums((totals / sums(np.ones(zone.shape), zone))[zone], target))


def rates(job: Job) -> None:
    """Cases among the people of zones become a raster of the rate."""
    people = draw_people(job)
    job.judgement.group = "rates"
    rate = between(job.rng, 0.001, 0.1) * np.exp(0.5 * simulated(job.rng, people.shape))
    job.truth = rate[None]
    rings, zone = layouts.zones(job.rng, job.choose("zones", LAYOUTS), SIDE, job.size(15, 200, 800))
    exposure = np.maximum(sums(people, zone), 1)
    cases = job.rng.poisson(sums(people * rate, zone))
    job.note(f"{len(rings)} zones with {cases.sum()} cases")
    job.judgement.allow(cells=2e5, features=10 * len(rings))
    layer = job.site.features("zones", rings, {"cases": cases, "people": exposure})
    result = job.run("fit", RESPONSES=[layer], RESPONSE_VARIABLES="1,cases,exposure=people", FAMILY=2)
    job.judge_map(result, (cases / exposure)[zone][None])
