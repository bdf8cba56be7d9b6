"""Makes the simulated tables and polygons among the samples, on the 40 km square of the simulated rasters."""

import csv
import datetime
from pathlib import Path

import numpy as np
from osgeo import ogr, osr
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.spatial import Voronoi

import harness as h

WEST, SIDE, CELLS = 500000, 40000, 160


def surface(rng: np.random.Generator, metres: float, places: np.ndarray) -> np.ndarray:
    """A smooth random surface with a mean of 0 and an SD of 1, at places that are given in metres from the corner."""
    values = gaussian_filter(rng.normal(size=(3 * CELLS, 3 * CELLS)), metres / SIDE * CELLS, mode="wrap")
    return np.asarray(map_coordinates(values / values.std(), places.T / SIDE * CELLS, order=1))


def write_table(name: str, places: np.ndarray, **fields: np.ndarray) -> None:
    table = {"easting": places[:, 0].round().astype(int) + WEST, "northing": places[:, 1].round().astype(int)} | fields
    with (h.SAMPLES / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([table, *zip(*table.values())])


def write_zones(path: Path, centres: np.ndarray, **fields: np.ndarray) -> None:
    """Each zone holds the places that are nearest to its centre. Mirrored centres close the zones at the edges."""
    mirrored = [np.where(np.arange(2) == axis, 2 * edge - centres, centres) for edge in (0, SIDE) for axis in (0, 1)]
    diagram = Voronoi(np.vstack([centres, *mirrored]))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32630)
    path.unlink(missing_ok=True)
    target = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = target.CreateLayer(path.stem, crs, ogr.wkbPolygon, ["SPATIAL_INDEX=NO"])
    for name, values in fields.items():
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTInteger if values.dtype.kind == "i" else ogr.OFTString))
    for zone, region in enumerate(diagram.point_region[:len(centres)]):
        corners = ",".join(f"{WEST + round(x)} {round(y)}" for x, y in diagram.vertices[diagram.regions[region]])
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"MULTIPOINT({corners})").ConvexHull())
        for name, values in fields.items():
            feature[name] = values[zone].item()
        layer.CreateFeature(feature)


def soil() -> None:
    rng = np.random.default_rng(1)
    places = rng.uniform(0, SIDE, (200, 2))
    scores = [surface(rng, 4000, places) + 0.2 * rng.normal(size=len(places)) for _ in range(3)]
    lead = 80 * np.exp(0.7 * surface(rng, 2500, places) + 0.15 * rng.normal(size=len(places)))
    write_table("simulated_soil.csv", places, soil=np.array(["clay", "loam", "sand"])[np.argmax(scores, axis=0)],
                lead=lead.round(1))


def rain() -> None:
    rng = np.random.default_rng(2)
    places = rng.uniform(0, SIDE, (25, 2))
    days = np.array([datetime.date(2023, 4, 1) + datetime.timedelta(k) for k in range(61)])
    climate = 0.8 * (0.5 - places[:, 0] / SIDE)
    wetness = [0.9 - 0.5 * (day.month - 4) + rng.normal() + climate + 0.6 * surface(rng, 6000, places) for day in days]
    write_table("simulated_gauges.csv", np.tile(places, (len(days), 1)), date=np.repeat(days, len(places)),
                rain=(2 * np.maximum(np.ravel(wetness), 0) ** 2).round(1))
    centres = np.array([(7, 9), (9, 30), (21, 19), (27, 35), (33, 6), (36, 22)]) * 1000
    write_zones(h.SAMPLES / "simulated_catchments.gpkg", centres, name=np.array(list("ABCDEF")))


def disease() -> None:
    rng = np.random.default_rng(3)
    centres = rng.uniform(0, SIDE, (120, 2))
    people = np.rint(2500 * np.exp(0.7 * rng.normal(size=len(centres)))).astype(int)
    cases = rng.poisson(0.002 * people * np.exp(0.5 * surface(rng, 5000, centres)))
    write_zones(h.SAMPLES / "simulated_districts.gpkg", centres, people=people, cases=cases)


def main() -> bool:
    soil()
    rain()
    disease()
    return True


h.start(main)
