"""What every job must satisfy. Each failure has a kind, by which the summary counts it."""

from dataclasses import dataclass, field

import numpy as np

from scripts.sweep.surfaces import Values

# A job may take this many CPU seconds, and this many more for each million cells or thousand features.
SECONDS = 20
SECONDS_FOR_CELLS = 60
SECONDS_FOR_FEATURES = 3
# Exact inputs may be missed by this share of their SD.
MOST_MISSED = 0.03
# A map is clearly worse if its RMSE is this many times the plain method's, and that is beyond chance.
CLEARLY_WORSE = 1.1
# A plain method that says 0 or 1 may be right in every cell by luck, which no honest probability can match.
LEAST_FOR_CHANCES = 0.05
# A change that should not matter may move the mean by this share of its error, and the SD by this share of itself.
MOST_MOVED = 0.25
# The words with which a report says that a map is worse than the plain method's, and that it is of no use.
BLAME = "does worse than the plain method"
CONDEMNED = "Do not rely on"


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) if values.size else 0.0


def beyond_chance(losses: np.ndarray) -> bool:
    """Neighbouring errors are alike, so the standard error is that among sixteen runs of them."""
    means = np.array([part.mean() for part in np.array_split(losses, 16)])
    return bool(means.mean() > 2 * means.std(ddof=1) / 4)


@dataclass
class Judgement:
    """Of one job. `group` is the kind of job in which its intervals are pooled."""

    group: str = ""
    words: list[str] = field(default_factory=list)
    allowed: float = SECONDS
    seconds: float = 0
    ratio: float = np.nan
    coverage: float = np.nan
    failures: list[tuple[str, str]] = field(default_factory=list)

    def fail(self, kind: str, figure: str) -> None:
        self.failures.append((kind, figure))

    def allow(self, cells: float = 0, features: float = 0, runs: int = 1) -> None:
        self.allowed = runs * (SECONDS + SECONDS_FOR_CELLS * cells / 1e6 + SECONDS_FOR_FEATURES * features / 1e3)

    def check_values(self, values: Values, truth: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> None:
        blank = ~np.isfinite(mean + sd)
        if blank.any():
            self.fail("blank", f"{blank.sum()} of {blank.size} values are not finite")
            return
        low, high = np.nanmin(truth), np.nanmax(truth)
        width, slack = high - low, 1e-5 * (high - low)
        least, most = max(values.low - slack, low - 3 * width), min(values.high + slack, high + 3 * width)
        if mean.min() < least or mean.max() > most or sd.min() < 0 or sd.max() > 10 * width:
            self.fail(
                "impossible",
                f"it runs from {mean.min():.4g} to {mean.max():.4g} with SDs up to {sd.max():.3g}, "
                f"and the truth from {low:.4g} to {high:.4g}",
            )

    def check_exact(self, given: np.ndarray, returned: np.ndarray) -> None:
        known = np.isfinite(given + returned)
        miss = rms((given - returned)[known]) / given[known].std()
        if miss > MOST_MISSED:
            self.fail("averaging back", f"the inputs are missed by {miss:.1%} of their SD")

    def score(self, truth: np.ndarray, mean: np.ndarray, sd: np.ndarray, plain: np.ndarray, least: float = 0) -> None:
        """The arrays hold only what had to be estimated. The plain method's RMSE counts as `least` or more."""
        known = np.isfinite(truth + mean + sd + plain)
        if known.sum() < 32:
            return
        ours, theirs, spread = (mean - truth)[known], (plain - truth)[known], truth[known].std()
        self.coverage = float(np.mean(np.abs(ours) <= 1.96 * sd[known] + 1e-4 * spread))
        # Two maps that are both as good as perfect cannot be ranked.
        if rms(ours) + rms(theirs) <= 0.01 * spread or spread == 0:
            return
        self.ratio = rms(ours) / max(rms(theirs), least, 1e-300)
        if self.ratio > 2 or (self.ratio > CLEARLY_WORSE and beyond_chance(ours**2 - theirs**2)):
            self.fail("worse", f"the RMSE is {self.ratio:.2f} times the plain method's")

    def check_verdict(self, report: str, source: str) -> None:
        with open(report, encoding="utf-8") as page:
            text = page.read()
        if self.ratio < 0.95 and (BLAME in text or (CONDEMNED in text and self.coverage > 0.9)):
            self.fail("verdict", f"{source} condemns a map with {self.ratio:.2f} times the plain method's RMSE")

    def check_twin(self, change: str, truth: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
        """`first` and `second` each hold a mean and an SD."""
        known = np.isfinite(truth + first.sum(axis=0) + second.sum(axis=0))
        (mean, sd), (other_mean, other_sd) = first[:, known], second[:, known]
        floor = 0.01 * truth[known].std()
        moved = rms(mean - other_mean) / max(rms(mean - truth[known]), floor)
        scaled = abs(rms(sd) - rms(other_sd)) / max(rms(sd), floor)
        if max(moved, scaled) > MOST_MOVED:
            self.fail("unstable", f"{change} moves the mean by {moved:.0%} of its error, and the SD by {scaled:.0%}")


def pooled_coverage(shares: list[float]) -> tuple[float, bool]:
    """The mean over jobs, and whether it may lie between 0.90 and 0.98. Fewer than eight jobs cannot tell."""
    mean = float(np.mean(shares))
    slack = 2 * np.std(shares, ddof=1) / len(shares) ** 0.5 if len(shares) >= 8 else 1
    return mean, bool(0.90 - slack <= mean <= 0.98 + slack)
