"""Runs the commands of each page in docs/howto on the samples, prints their warnings, and draws the page's picture."""

import argparse
import shlex
import shutil
import time
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from osgeo import gdal

import harness as h

PAGES, IMAGES = h.ROOT / "docs/howto", h.ROOT / "docs/images"
LISTS = ("RESPONSES", "PREDICTORS", "MODELS", "FIELDS")
CHANCE: h.Parameters = {"cmap": "Purples", "clim": (0, 1)}
LEAD: h.Parameters = {"clim": (0, 300)}
HEIGHT: h.Parameters = {"clim": (0, 70)}


def follow(page: str) -> None:
    commands = (PAGES / f"{page}.md").read_text().split("```sh\n")[1].split("```")[0]
    for line in commands.replace("\\\n", "").splitlines():
        _, _, tool, _, *words = shlex.split(line)
        given: h.Parameters = {}
        for key, _, value in (word.partition("=") for word in words):
            value = str(Path(value).resolve()) if Path(value).is_file() else value
            given[key] = [*given.get(key, []), value] if key in LISTS else value
        start = time.monotonic()
        made = h.run(tool.split(":")[1], **given)
        h.row(page, tool, time.monotonic() - start, " ".join(made["WARNINGS"]))


def cells(axes: Any, title: str, path: str, band: int = 1, **style: Any) -> None:
    """A raster in its own coordinates, so that points and polygons can be drawn over it."""
    values = h.raster(path)
    values = values[band - 1] if values.ndim == 3 else values
    west, width, _, north, _, height = gdal.Open(path).GetGeoTransform()
    extent = (west, west + width * values.shape[1], north + height * values.shape[0], north)
    h.draw(axes, title, values, extent=extent, **style)


def spread(axes: Any, path: str, title: str = "Its uncertainty (SD)", **style: Any) -> None:
    style.setdefault("clim", (0, np.nanpercentile(h.raster(path), 99.5)))
    cells(axes, title, path, cmap="OrRd", **style)


def zones(axes: Any, title: str, path: str, field: str, **style: Any) -> None:
    table = h.columns(path)
    h.draw(axes, title, table[field], table["geometry"], **style)


def places(path: str) -> tuple[np.ndarray, np.ndarray]:
    table = h.columns(path)
    if "easting" in table:
        return table["easting"].astype(float), table["northing"].astype(float)
    return np.array([p.GetX() for p in table["geometry"]]), np.array([p.GetY() for p in table["geometry"]])


def dots(axes: Any, path: str, values: np.ndarray, clim: tuple[float, float], title: str = "", **style: Any) -> None:
    """With a title, the points make a map of their own. Without one, they lie over the map that is there."""
    image = axes.scatter(*places(path), c=values.astype(float), s=20, edgecolors="white", linewidths=0.5, **style)
    image.set_clim(clim)
    if title:
        axes.set_aspect("equal")
        axes.margins(0.02)
        h.label(axes, title, image)


def heights(axes: Any, title: str = "") -> None:
    dots(axes, "spot_heights.gpkg", h.columns("spot_heights.gpkg")["height"], HEIGHT["clim"], title)


def downscale(left: Any, middle: Any, right: Any) -> None:
    cells(left, "Coarse raster, 228 m", "landsat_swir_228m.tif", clim=(40, 170))
    cells(middle, "Downscaled to 28.5 m", "mean.tif", clim=(40, 170))
    cells(right, "The truth", "landsat_swir_28m_truth.tif", clim=(40, 170))


def fillgaps(left: Any, middle: Any, right: Any) -> None:
    cells(left, "Raster with gaps", "landsat_swir_28m_gaps.tif", clim=(40, 170))
    cells(middle, "Filled raster", "mean.tif", clim=(40, 170))
    spread(right, "sd.tif")


def interpolate(left: Any, middle: Any, right: Any) -> None:
    heights(left, "Spot heights, m")
    cells(middle, "Interpolated raster", "mean.tif", **HEIGHT)
    spread(right, "sd.tif")


def mergestations(left: Any, middle: Any, right: Any) -> None:
    cells(left, "Stations, and a grid that is too high", "elevation_270m_biased.tif", **HEIGHT)
    heights(left)
    cells(middle, "Merged raster", "mean.tif", **HEIGHT)
    spread(right, "sd.tif")


def name_classes(axes: Any, codes: range, names: list[str]) -> None:
    """Labels the legend that was drawn last."""
    axes.figure.axes[-1].set_xticks(codes, names)


def suitability(left: Any, middle: Any, right: Any) -> None:
    cells(left, "Land cover", "simulated_land_cover.tif", cmap=ListedColormap(["#1e6e32", "#c8d282", "#c8463c"]),
          clim=(0.5, 3.5))
    name_classes(left, range(1, 4), ["forest", "grass", "town"])
    cells(middle, "Suitability for forest today", "today.tif", clim=(0, 1))
    cells(right, "Suitability 2 °C warmer", "warmer.tif", clim=(0, 1))


def classes(left: Any, middle: Any, right: Any) -> None:
    names, codes = np.unique(h.columns("simulated_soil.csv")["soil"], return_inverse=True)
    colours = ListedColormap(["#8c510a", "#5ab4ac", "#e6c35c"])
    dots(left, "simulated_soil.csv", codes, (-0.5, 2.5), "Soil samples", cmap=colours)
    name_classes(left, range(3), list(names))
    cells(middle, "The likeliest class", "soil.tif", cmap=colours, clim=(-0.5, 2.5))
    name_classes(middle, range(3), list(names))
    spread(right, "wrong.tif", "The chance that it is wrong")


def limits(left: Any, middle: Any, right: Any) -> None:
    dots(left, "simulated_soil.csv", h.columns("simulated_soil.csv")["lead"], LEAD["clim"], "Lead in samples, mg/kg")
    cells(middle, "Interpolated raster", "lead.tif", **LEAD)
    cells(right, "Chance of exceeding 150", "above.tif", **CHANCE)


def nextsamples(left: Any, middle: Any, right: Any) -> None:
    cells(left, "Chance above 150, and old samples", "above.tif", **CHANCE)
    left.scatter(*places("simulated_soil.csv"), c="black", s=3)
    cells(middle, "The proposed sites, by rank", "above.tif", **CHANCE)
    sites = h.columns("next.gpkg")
    for rank, x, y in zip(sites["rank"], *places("next.gpkg")):
        middle.text(x, y, rank, size=7, ha="center", va="center", bbox={"boxstyle": "circle,pad=0.2", "fc": "gold"})
    right.bar(sites["rank"], 100 * sites["gain"])
    right.set(xlabel="New samples", ylabel="Uncertainty removed, %", xticks=sites["rank"])


def series(left: Any, middle: Any, right: Any) -> None:
    cells(left, "Rain on 13 April, mm", "daily.tif", band=13, cmap="YlGnBu")
    left.scatter(*places("simulated_gauges.csv"), c="black", s=6)
    table = h.columns("months.gpkg")
    april = table["period"] == "2023-04"
    h.draw(middle, "Each catchment's total for April, mm", table["mean"][april], table["geometry"][april],
           cmap="YlGnBu", clim=(0, None))
    h.draw(right, "Its uncertainty (SD)", table["sd"][april], table["geometry"][april], cmap="OrRd", clim=(0, None))


def transfer(left: Any, middle: Any, right: Any) -> None:
    zones(left, "People in neighbourhoods", "neighbourhoods.gpkg", "people")
    zones(middle, "People in tracts", "people.gpkg", "people", clim=(0, 3000))
    zones(right, "Their uncertainty (SD)", "people.gpkg", "people_sd", cmap="OrRd", clim=(0, 3000))


def rates(left: Any, middle: Any, right: Any) -> None:
    table = h.columns("simulated_districts.gpkg")
    h.draw(left, "Cases for each 1,000 people", 1000 * table["cases"] / table["people"], table["geometry"], clim=(0, 8))
    h.draw(middle, "The mapped rate, times 1,000", 1000 * h.raster("rate.tif"), clim=(0, 8))
    cells(right, "Chance of exceeding 3 in 1,000", "above.tif", **CHANCE)


def fit(left: Any, middle: Any, right: Any) -> None:
    zones(left, "Heights of tracts and points, m", "tracts.gpkg", "value", **HEIGHT)
    heights(left)
    cells(middle, "Mean", "mean.tif", **HEIGHT)
    spread(right, "sd.tif")


def predictraster(left: Any, middle: Any, right: Any) -> None:
    clim = (0, np.nanpercentile(h.raster("sd_90m.tif"), 99.5))
    cells(left, "Mean height in cells of 500 m", "mean.tif", **HEIGHT)
    spread(middle, "sd.tif", clim=clim)
    spread(right, "sd_90m.tif", "The SD in cells of 90 m", clim=clim)


def predictfeatures(left: Any, middle: Any, right: Any) -> None:
    heights(left, "Spot heights, m")
    zones(middle, "Each neighbourhood's mean", "predicted.gpkg", "mean", **HEIGHT)
    zones(right, "Its uncertainty (SD)", "predicted.gpkg", "sd", cmap="OrRd", clim=(0, None))


def uncertainty(left: Any, middle: Any, right: Any) -> None:
    cells(left, "The best estimate, mg/kg", "lead.tif", **LEAD)
    cells(middle, "One possible map", "draws.tif", **LEAD)
    right.hist(100 * (h.raster("draws.tif") > 150).mean(axis=(1, 2)), 12, label="100 possible maps")
    right.axvline(100 * (h.raster("lead.tif") > 150).mean(), color="C1", label="The best estimate")
    right.set(xlabel="Area above 150 mg/kg, %", ylim=(0, 1.3 * right.get_ylim()[1]))
    right.legend(fontsize=8)


def crossvalidate(left: Any, middle: Any, right: Any) -> None:
    table = h.columns("residuals.gpkg")
    zones(left, "Heights of tracts, m", "residuals.gpkg", "observed", **HEIGHT)
    for axes, field, name in ((middle, "predicted", "The model"), (right, "baseline", "Area weighting")):
        errors = table["observed"] - table[field]
        h.draw(axes, f"{name}'s errors, RMSE {h.rms(errors):.1f}", errors, table["geometry"], cmap="coolwarm",
               clim=(-15, 15))


def simulate(left: Any, middle: Any, right: Any) -> None:
    clim = np.nanpercentile(h.raster("truth.tif"), (0, 100))
    zones(left, "Source 1", "zones.gpkg", "value", clim=clim)
    cells(middle, "Mean", "mean.tif", clim=clim)
    cells(right, "Truth", "truth.tif", clim=clim)


def mergechains(*panels: Any) -> None:
    table = h.columns("chains.gpkg")
    for axes, name in zip(panels, dict.fromkeys(table["parameter"])):
        for chain in (1, 2):
            axes.plot(table["value"][(table["parameter"] == name) & (table["chain"] == chain)][::5], linewidth=0.7)
        axes.set(title=f"{name}: R-hat {h.summary('effects.gpkg')[name]['rhat']:.3f}", xlabel="Every fifth draw")


PICTURES: dict[str, Any] = {draw.__name__: draw for draw in (
    downscale, fillgaps, interpolate, mergestations, suitability, classes, limits, nextsamples, series, transfer, rates,
    fit, predictraster, predictfeatures, uncertainty, crossvalidate, simulate, mergechains)}


def main() -> bool:
    shutil.copytree(h.SAMPLES, ".", dirs_exist_ok=True)
    h.head("Page", "Tool", "Seconds", "Warnings")
    for page in OPTIONS.only:
        follow(page)
        figure, grid = h.panels(1, 3, 2.4 if page == "mergechains" else 3.5)
        PICTURES[page](*grid[0])
        h.save(figure, f"howto-{page}", IMAGES)
    return True


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=PICTURES, default=PICTURES)
OPTIONS = parser.parse_args()
h.start(main)
