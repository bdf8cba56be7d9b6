"""What the generators of jobs share."""

from typing import Any, Callable

import numpy as np

from scripts.benchmark.layers import block_means
from scripts.sweep import surfaces
from scripts.sweep.files import Site, read_bands
from scripts.sweep.host import Host, Result
from scripts.sweep.judge import Judgement
from scripts.sweep.surfaces import AMOUNTS, NUMBERS, PERCENTAGES, Random, between, pick


def coarsened(bands: np.ndarray, factor: int) -> np.ndarray:
    return np.array([block_means(band, factor) for band in bands])


def maps_of(result: Result) -> np.ndarray:
    """The mean and the SD, each with its bands."""
    return np.array([read_bands(result.outputs[name]) for name in ("OUTPUT_MEAN", "OUTPUT_SD")])


class Job:
    """Draws one job's truth and inputs, and notes each draw in its description."""

    def __init__(self, rng: Random, host: Host, announce: Callable[[Judgement], None]) -> None:
        self.rng, self.host, self.announce = rng, host, announce
        self.judgement = Judgement()

    def note(self, words: str) -> None:
        self.judgement.words.append(words)

    def choose(self, label: str, items: list[str]) -> str:
        item = pick(self.rng, items)
        self.note(f"{label}: {item}")
        return item

    def sometimes(self, chance: float) -> bool:
        return bool(self.rng.random() < chance)

    def size(self, low: float, usual: float, high: float) -> int:
        """Mostly up to `usual`. The larger sizes cross the engine's thresholds, but take most of the time."""
        return round(between(self.rng, usual, high) if self.sometimes(0.15) else between(self.rng, low, usual))

    def shape(self, side: int, least: int = 4) -> tuple[int, int]:
        """About as many cells as a square of that side has. Some are long and narrow."""
        stretch = pick(self.rng, [1, 1.2, 1 / 1.5, 5, 1 / 6], [3, 3, 3, 0.6, 0.6])
        return max(least, round(side * stretch)), max(least, round(side / stretch))

    def draw_truth(self, group: str, shape: tuple[int, int], dated: float = 0, only: Any = None) -> np.ndarray:
        """It has a band for each date. `dated` is the chance of a series."""
        self.values = only or pick(self.rng, [NUMBERS, AMOUNTS, PERCENTAGES], [7, 2, 1])
        name, first = surfaces.surface(self.rng, self.values, shape)
        dates = int(self.rng.integers(3, 7)) if self.sometimes(dated) else 1
        self.site = Site.anywhere(self.rng, shape)
        self.truth = surfaces.over_dates(self.rng, first, self.values, dates)
        self.judgement.group = f"{group}, {self.values.name}"
        self.note(f"{name}, {dates} date(s), EPSG:{self.site.code}")
        return self.truth

    def predictors(self, chance: float) -> list[str]:
        if not self.sometimes(chance):
            return []
        kind = self.choose("predictors", ["useful", "useful", "partial", "skewed", "useless", "coarse", "many"])
        kinds = ["useful", "skewed", "useless"] * 2 if kind == "many" else [kind]
        layers = [surfaces.predictor(self.rng, self.truth[0], each) for each in kinds]
        step = 6 if kind == "coarse" and min(layers[0].shape) >= 24 else 1
        padding = [(0, -side % step) for side in layers[0].shape]
        return [
            self.site.raster(f"predictor{k}", block_means(np.pad(layer, padding, "edge"), step), step)
            for k, layer in enumerate(layers)
        ]

    def run(self, tool: str, **parameters: Any) -> Result:
        """The description goes out first, in case the tool never returns."""
        self.announce(self.judgement)
        before = self.host.seconds
        result = self.host.run(tool, **parameters)
        seconds = self.host.seconds - before
        self.judgement.seconds += seconds
        if seconds > self.judgement.allowed:
            self.judgement.fail("slow", f"{tool} took {seconds:.0f} CPU s, for {self.judgement.allowed:.0f} allowed")
        return result

    def judge_map(self, result: Result, plain: np.ndarray, scored: np.ndarray | None = None) -> np.ndarray:
        """`plain` and `scored` lie on the truth's grid. Returns the truth on the result's grid."""
        path = result.outputs["OUTPUT_MEAN"]
        mean, sd = maps_of(result)
        truth, plain = self.site.onto(self.truth, path), self.site.onto(plain, path)
        wanted = np.isfinite(truth) if scored is None else self.site.onto(1.0 * scored, path) > 0.99
        self.judgement.check_values(self.values, self.truth, mean, sd)
        self.judgement.score(truth[wanted], mean[wanted], sd[wanted], plain[wanted])
        self.judgement.check_verdict(result.outputs["OUTPUT_REPORT"], "the report")
        return np.where(wanted, truth, np.nan)

    def judge_validation(self, **parameters: Any) -> None:
        """Cross-validate, at its defaults, must not condemn a good map."""
        self.note("cross-validated")
        self.judgement.allowed *= 5
        report = self.run("crossvalidate", **parameters).outputs["OUTPUT_REPORT"]
        self.judgement.check_verdict(report, "Cross-validate")
