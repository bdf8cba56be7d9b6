"""Runs the examples of docs/howto.md and draws their pictures. It also checks zones against a fine raster."""

import argparse
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

import harness as h
import health

BLOCKS, RED = h.SAMPLES / "landsat_swir_228m.tif", h.SAMPLES / "landsat_red_28m.tif"


def three_maps(name: str, *maps: tuple[str, np.ndarray, np.ndarray | None], height: float = 3.5) -> None:
    """The first two share a legend."""
    figure, grid = h.panels(1, 3, height)
    limits = np.nanpercentile(np.append(maps[0][1], maps[1][1]), (0.5, 99.5))
    for axes, (title, values, shapes), style in zip(grid[0], maps, ({"clim": limits},) * 2 + ({"cmap": "OrRd"},)):
        h.draw(axes, title, values, shapes, **style)
    h.save(figure, f"howto-{name}")


def hexagons(like: Path, radius: float) -> Path:
    """Those whose centres lie in a polygon of the layer."""
    source = ogr.Open(str(like))
    layer = source.GetLayer()
    west, east, south, north = layer.GetExtent()
    Path("hexagons.gpkg").unlink(missing_ok=True)
    target = ogr.GetDriverByName("GPKG").CreateDataSource("hexagons.gpkg")
    cells = target.CreateLayer("hexagons", layer.GetSpatialRef(), ogr.wkbPolygon)
    corners = radius * np.exp(1j * np.pi / 3 * (np.arange(7) % 6))
    for column, x in enumerate(np.arange(west + radius, east - radius, 1.5 * radius)):
        for y in np.arange(south + radius * (1 + column % 2 * 0.75**0.5), north - radius, 3**0.5 * radius):
            layer.SetSpatialFilter(ogr.CreateGeometryFromWkt(f"POINT({x} {y})"))
            if layer.GetFeatureCount():
                feature = ogr.Feature(cells.GetLayerDefn())
                ring = ",".join(f"{x + corner.real} {y + corner.imag}" for corner in corners)
                feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"))
                cells.CreateFeature(feature)
    return Path("hexagons.gpkg").resolve()


def transfer() -> bool:
    source = h.SAMPLES / "neighbourhoods.gpkg"
    h.run("transfer", INPUT=source, FIELDS=["people"], TARGET=hexagons(source, 200), OUTPUT="people.gpkg")
    old, new = h.columns(source), h.columns("people.gpkg")
    areas = np.array([shape.Area() for shape in old["geometry"]]) / new["geometry"][0].Area()
    three_maps("transfer", ("Neighbourhoods: people in a hexagon's area", old["people"] / areas, old["geometry"]),
               ("Hexagons: people", new["people"], new["geometry"]),
               ("Hexagons: people_sd", new["people_sd"], new["geometry"]))
    return bool(new["people_lower"].min() >= 0)


def zones() -> bool:
    tracts = h.SAMPLES / "tracts.gpkg"
    h.run("fit", RESPONSES=[tracts], OUTPUT_MODEL="model.gpkg")
    h.run("predictfeatures", MODEL=Path("model.gpkg"), INPUT=hexagons(tracts, 300), OUTPUT="zones.gpkg")
    old, new = h.columns(tracts), h.columns("zones.gpkg")
    field = next(name for name, values in old.items() if values.dtype == float)
    three_maps("zones", ("Elevation of tracts, m", old[field], old["geometry"]),
               ("Hexagons: mean", new["mean"], new["geometry"]), ("Hexagons: sd", new["sd"], new["geometry"]))

    h.run("predictraster", MODEL=Path("model.gpkg"), CELL_SIZE=5, OUTPUT_MEAN="fine.tif")
    ids = gdal.Translate("", "fine.tif", format="MEM")
    ids.GetRasterBand(1).Fill(0)
    gdal.Rasterize(ids, "zones.gpkg", SQLStatement="select fid + 0 as id, geom from zones", attribute="id")
    zone = ids.ReadAsArray().astype(int).ravel()
    averages = (np.bincount(zone, h.raster("fine.tif").ravel()) / np.bincount(zone))[1:]
    gap = np.abs(averages - new["mean"]).max()
    print(f"{averages.size} hexagons, SD {averages.std():.3g} m: largest gap from the 5 m raster's average {gap:.2g} m")
    return gap < 0.01 * averages.std()


def counts() -> bool:
    health.write(1)
    merged, counties = health.layers("sids", 1)
    h.run("fit", **health.inputs("sids", 1), PRESERVE_TOTALS=True, OUTPUT_MODEL="model.gpkg")
    h.run("predictfeatures", MODEL=Path("model.gpkg"), INPUT=counties, EXPOSURE_FIELD="people", OUTPUT="back.gpkg")
    old, new = h.columns(merged), h.columns("back.gpkg")
    three_maps("counts", ("25 zones: deaths per 1000 births", 1000 * old["cases"] / old["people"], old["geometry"]),
               ("Counties: 1000 × mean", 1000 * new["mean"], new["geometry"]),
               ("Counties: total", new["total"], new["geometry"]), height=1.9)
    gap = np.abs(np.bincount(new["zone"], new["total"])[1:] / old["cases"] - 1)[old["cases"] > 0].max()
    print(f"Counties add up to their zones within {gap:.2%}")
    return gap < 0.01


def simulated(name: str, family: int, design: int, **more: object) -> bool:
    made = h.run("simulate", FAMILY=family, DESIGN=design, UNITS=15, OUTPUT_SOURCE_1="source.gpkg")
    h.run("fit", RESPONSES=[made["OUTPUT_SOURCE_1"]], RESPONSE_VARIABLES=made["RESPONSE_VARIABLES"], FAMILY=family,
          CELL_SIZE=200, OUTPUT_MEAN="mean.tif", OUTPUT_PROBABILITY="probability.tif", **more)
    source, mean = h.columns("source.gpkg"), h.raster("mean.tif")
    three_maps(name, ("Observed", source["value"] / source.get("trials", 1), source["geometry"]), ("Mean", mean, None),
               (f"Probability above {more['THRESHOLD']}", h.raster("probability.tif"), None))
    return np.nanmin(mean) > 0


def merge() -> bool:
    """The data are not shipped, so this needs --gauges and --grid."""
    if not (OPTIONS.gauges and OPTIONS.grid):
        print("merge is skipped: it needs --gauges and --grid")
        return True
    (gauges, field), (grid, band) = ((Path(START, path), part) for path, part in (OPTIONS.gauges, OPTIONS.grid))
    inputs = {"RESPONSES": [gauges, grid], "RESPONSE_VARIABLES": f"1,{field},,2,{band},", "FAMILY": 4, "TEMPLATE": grid}
    made = h.run("fit", **inputs, OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif", OUTPUT_MODEL="model.gpkg",
                 OUTPUT_REPORT=h.FIGURES / "merge.html")
    print("\n".join(made["NOTES"] + made["WARNINGS"]))
    h.run("predictraster", MODEL=Path("model.gpkg"), COMPONENT=4, SOURCE=2, OUTPUT_MEAN="bias.tif")
    given = np.ma.masked_less(h.raster(grid)[int(band) - 1], 0).filled(np.nan)
    mean, sd, bias = (np.where(np.isnan(given), np.nan, h.raster(f"{name}.tif")) for name in ("mean", "sd", "bias"))
    stations = h.columns(gauges)
    inverse = gdal.InvGeoTransform(gdal.Open(str(grid)).GetGeoTransform())
    x, y = np.transpose([gdal.ApplyGeoTransform(inverse, p.GetX(), p.GetY()) for p in stations["geometry"]]) - 0.5
    limits, most = (0, np.nanmax(stations[field])), np.nanmax(np.abs(bias))
    figure, axes = h.panels(1, 4, 3.3)
    for panel, title, values in zip(axes[0], ("Grid and gauges, mm", "Mean and gauges"), (given, mean)):
        h.draw(panel, title, values, clim=limits)
        panel.scatter(x, y, c=stations[field], s=22, edgecolors="white", linewidths=0.5).set_clim(limits)
    h.draw(axes[0, 2], "SD", sd, cmap="OrRd")
    h.draw(axes[0, 3], "Bias of the grid", bias, cmap="RdBu", clim=(-most, most))
    h.save(figure, "howto-merge")
    return np.nanmin(mean) >= 0


def uncertainty() -> bool:
    h.run("fit", RESPONSES=[BLOCKS], PREDICTORS=[RED], TEMPLATE=RED, DRAWS=100, OUTPUT_DRAWS="draws.tif",
          OUTPUT_MEAN="mean.tif")
    draws, mean, truth = (h.raster(p) for p in ("draws.tif", "mean.tif", h.SAMPLES / "landsat_swir_28m_truth.tif"))
    shares = (draws > 120).mean(axis=(1, 2))
    figure, grid = h.panels(1, 3, 3.3)
    h.draw(grid[0, 0], "Mean", mean, clim=(20, 160))
    h.draw(grid[0, 1], "One draw", draws[0], clim=(20, 160))
    grid[0, 2].hist(100 * shares, 12, label="100 draws")
    grid[0, 2].axvline(100 * (mean > 120).mean(), color="C1", label="mean map")
    grid[0, 2].axvline(100 * (truth > 120).mean(), color="black", linestyle=":", label="truth")
    grid[0, 2].set_xlabel("Area above 120, %")
    grid[0, 2].legend(fontsize=8)
    h.save(figure, "howto-uncertainty")
    print(f"Above 120: mean map {(mean > 120).mean():.3f}, draws {np.percentile(shares, (2.5, 97.5)).round(3)}, "
          f"truth {(truth > 120).mean():.3f}")
    return True


def cross_validation() -> bool:
    scores = h.run("crossvalidate", RESPONSES=[h.SAMPLES / "tracts.gpkg"], SPLIT=1, OUTPUT_RESIDUALS="residuals.gpkg",
                   OUTPUT_REPORT=h.FIGURES / "crossvalidate.html")
    print({key: round(scores[key], 3) for key in ("RMSE", "BASELINE_RMSE", "CRPS", "COVERAGE")})
    held = h.columns("residuals.gpkg")
    figure, grid = h.panels(1, 3, 3.5)
    h.draw(grid[0, 0], "Fold", held["fold"], held["geometry"], cmap="cividis")
    for axes, name in zip(grid[0, 1:], ("predicted", "baseline")):
        h.draw(axes, f"observed − {name}, m", held["observed"] - held[name], held["geometry"], cmap="RdBu_r",
               clim=(-25, 25))
    h.save(figure, "howto-crossvalidate")
    return scores["RMSE"] < scores["BASELINE_RMSE"]


JOBS = {"transfer": transfer,
        "zones": zones, "counts": counts, "proportions": lambda: simulated("proportions", 3, 2, THRESHOLD=0.5),
        "positive": lambda: simulated("positive", 4, 1, THRESHOLD=20), "merge": merge, "uncertainty": uncertainty,
        "crossvalidate": cross_validation}


def main() -> bool:
    return all([JOBS[name]() for name in OPTIONS.only])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=JOBS, default=JOBS)
parser.add_argument("--gauges", nargs=2, metavar=("LAYER", "FIELD"), help="for merge; in the CRS of the grid")
parser.add_argument("--grid", nargs=2, metavar=("STACK", "BAND"), help="for merge")
START = Path.cwd()
OPTIONS = parser.parse_args()
h.start(main)
