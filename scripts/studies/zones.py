"""Real figures, merged into larger zones and moved back, beside the plain methods."""

import argparse
import time
from pathlib import Path

import harness as h
import numpy as np
from osgeo import gdal, ogr, osr
from scipy.optimize import nnls

R = Path("/usr/lib/R/site-library")
RELIEF = Path("/usr/share/ferret-vis/data/etopo5.cdf")
Table = dict[str, np.ndarray]


def load(path: Path, epsg: int) -> Table:
    gdal.VectorTranslate("loaded.gpkg", str(path), options=f"-overwrite -t_srs EPSG:{epsg} -nln own -nlt MULTIPOLYGON")
    table = h.columns("loaded.gpkg")
    Path("loaded.gpkg").unlink()
    for i, shape in enumerate(table["geometry"]):
        table["geometry"][i] = shape.Buffer(0)
    return table


def write(name: str, shapes: list[ogr.Geometry], epsg: int, **fields: np.ndarray) -> Path:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    Path(name).unlink(missing_ok=True)
    source = ogr.GetDriverByName("GPKG").CreateDataSource(name)
    layer = source.CreateLayer(Path(name).stem, crs, ogr.wkbMultiPolygon)
    for field in fields:
        layer.CreateField(ogr.FieldDefn(field, ogr.OFTReal))
    layer.StartTransaction()
    for i, shape in enumerate(shapes):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.ForceToMultiPolygon(shape.Clone()))
        for field, values in fields.items():
            feature[field] = float(values[i])
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return Path(name).resolve()


def union(shapes: np.ndarray) -> ogr.Geometry:
    result = shapes[0]
    for shape in shapes[1:]:
        result = result.Union(shape)
    return result


class Region:
    """Units with their true figures, and the zones into which they are merged."""

    def __init__(self, name: str, table: Table, key: np.ndarray, epsg: int, people: np.ndarray) -> None:
        self.shapes, self.epsg, self.people = table["geometry"], epsg, people.astype(float)
        self.zone = np.unique(key.astype(str), return_inverse=True)[1]
        self.area = np.array([shape.Area() for shape in self.shapes])
        self.name = f"{name}, {self.zone.max() + 1} to {len(self.zone)}"

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.zone, values)

    def shared(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.total(values)[self.zone] * weights / self.total(weights)[self.zone]

    def zones(self, **fields: np.ndarray) -> Path:
        shapes = [union(self.shapes[self.zone == z]) for z in range(self.zone.max() + 1)]
        return write("zones.gpkg", shapes, self.epsg, people=self.total(self.people), **fields)

    def units(self, **fields: np.ndarray) -> Path:
        return write("units.gpkg", list(self.shapes), self.epsg, living=self.people, **fields)

    def score(self, what: str, field: str, truth: np.ndarray, plain: str, guess: np.ndarray) -> None:
        """Units that are a whole zone are known to both methods, and are left out."""
        got, part = h.columns("moved.gpkg"), np.bincount(self.zone)[self.zone] > 1
        inside = (truth >= got[f"{field}_lower"] - 1e-6) & (truth <= got[f"{field}_upper"] + 1e-6)
        ours, theirs = h.rms((got[field] - truth)[part]), h.rms((guess - truth)[part])
        h.row(self.name, what, plain, theirs, ours, ours / theirs, float(inside[part].mean()))

    def move_people(self, what: str, plain: str, weights: np.ndarray, **more: object) -> None:
        h.run("transfer", INPUT=self.zones(), FIELDS=["people"], TARGET=self.units(), OUTPUT="moved.gpkg", **more)
        self.score(what, "people", self.people, plain, self.shared(self.people, weights))

    def move_others(self, counts: Table, means: Table, known: Table) -> None:
        people = self.people + 1e-9
        given = {name: self.total(values) for name, values in counts.items()}
        given |= {name: self.total(values * people) / self.total(people) for name, values in means.items()}
        zones, units = self.zones(**given), self.units(**known)
        for words, more in (("", {}), (", with predictors", {"PREDICTORS": [units], "PREDICTOR_VARIABLES": ",".join(
                f"1,{name}," for name in known)})):
            h.run("transfer", INPUT=zones, FIELDS=list(counts), MEAN_FIELDS=list(means), TARGET=units, EXPOSURE=units,
                  EXPOSURE_VARIABLE="living", OUTPUT="moved.gpkg", **more)
            for name, values in counts.items():
                self.score(name + words, name, values, "by people", self.shared(values, people))
            for name, values in means.items():
                self.score(name + words, name, values, "copied", given[name][self.zone])


def labels(path: Path, like: gdal.Dataset) -> np.ndarray:
    """The position from 1 of the polygon at each cell's centre."""
    cells = gdal.GetDriverByName("MEM").Create("", like.RasterXSize, like.RasterYSize, 1, gdal.GDT_Int32)
    cells.SetGeoTransform(like.GetGeoTransform())
    cells.SetProjection(like.GetProjection())
    gdal.Rasterize(cells, str(path), SQLStatement=f"select geom, fid + 0 as n from {path.stem}", attribute="n")
    return cells.ReadAsArray()


def olinda() -> None:
    table = load(R / "sf/shape/olinda1.shp", 31985)
    region = Region("Olinda", table, table["NM_BAIR"], 31985, table["V014"])
    region.move_people("people", "by area", region.area)
    image = gdal.Open(str(R / "stars/tif/L7_ETMs.tif"))
    red, infrared = image.ReadAsArray().astype(float)[2:4]
    greenness = (infrared - red) / (infrared + red)
    classes = np.digitize(greenness, np.quantile(greenness, [0.25, 0.5, 0.75]))
    cover = gdal.Translate("cover.tif", image, bandList=[1])
    cover.WriteArray(classes)
    cover = None
    unit = labels(region.units(), image)
    areas = np.array([np.bincount(unit[classes == c], minlength=len(region.area) + 1)[1:] for c in range(4)]).T
    densities = nnls(np.array([region.total(column) for column in areas.T]).T, region.total(region.people))[0]
    weights = areas @ densities + 1e-9
    region.move_people("people, with four classes of greenness", "regression", weights,
                       PREDICTORS=[Path("cover.tif").resolve()], PREDICTOR_VARIABLES="1,1,kind=categorical")
    region.move_people("people, with six bands", "regression", weights, PREDICTORS=[image.GetDescription()],
                       PREDICTOR_VARIABLES="1,each,")


def tracts() -> None:
    table = load(R / "spData/shapes/boston_tracts.shp", 32619)
    region = Region("Boston", table, table["TOWN"], 32619, table["POP"])
    region.move_people("people", "by area", region.area)
    region.move_others({"dear homes": table["co50k"] + table["C35_50"]}, {"value": table["CMEDV"]},
                       {"rooms": table["RM"], "age": table["AGE"]})
    table = load(R / "spData/shapes/NY8_utm18.shp", 32618)
    region = Region("New York", table, table["AREANAME"], 32618, table["POP8"])
    region.move_people("people", "by area", region.area)
    region.move_others({"over 65": np.round(table["PCTAGE65P"] * table["POP8"]), "leukaemia": np.round(table["Cases"])},
                       {"owners": 100 * table["PCTOWNHOME"]}, {"density": table["POP8"] / region.area})


def terrain() -> None:
    """Means of ETOPO5 over North Carolina's counties, and over the same shapes moved onto the Rockies."""
    h.head("Terrain", "Copied", "RMSE", "Coverage", "Miss on the counties, in their SDs")
    shapes = load(R / "sf/shape/nc.shp", 5070)["geometry"]
    relief = gdal.Translate("", str(RELIEF), format="MEM", outputSRS="EPSG:4326", outputBounds=[0, 90, 360, -90])
    counties = write("counties.gpkg", list(shapes), 5070)
    left, right, bottom, top = union(shapes).GetEnvelope()
    for name, shift in (("North Carolina", 0), ("Rockies", -2.7e6)):
        cells = gdal.Warp("truth.tif", relief, dstSRS="EPSG:5070", xRes=8000, yRes=8000, resampleAlg="bilinear",
                          outputBounds=(left + shift, bottom, right + shift, top), warpOptions=["SOURCE_EXTRA=1000"])
        cells.SetGeoTransform((left, 8000, 0, top, 0, -8000))
        truth = cells.ReadAsArray().astype(float)
        county = labels(counties, gdal.Translate("", cells, format="MEM", xRes=800, yRes=800))
        cells = None
        means = np.bincount(county.ravel(), np.kron(truth, np.ones((10, 10))).ravel()) / np.bincount(county.ravel())
        zones = write("zones.gpkg", list(shapes), 5070, height=means[1:])
        h.run("fit", RESPONSES=[zones], TEMPLATE=Path("truth.tif"), OUTPUT_MEAN="mean.tif", OUTPUT_SD="sd.tif",
              OUTPUT_MODEL="model.gpkg")
        h.run("predictfeatures", MODEL=Path("model.gpkg"), INPUT=zones, OUTPUT="back.gpkg")
        land = h.block_means(county > 0, 10) == 1
        errors = (h.raster("mean.tif") - truth)[land]
        h.row(name, h.rms((h.block_means(means[county], 10) - truth)[land]), h.rms(errors),
              float(np.mean(np.abs(errors) < 1.96 * h.raster("sd.tif")[land])),
              h.rms(h.columns("back.gpkg")["mean"] - means[1:]) / means[1:].std())


def speed() -> None:
    """Fifty fields of ETOPO5's relief, as counts and as means, from 10,000 squares to 6,400 that cut across them."""
    relief = np.abs(h.raster(RELIEF))

    def squares(name: str, count: int) -> tuple[Path, Table]:
        side = 400 // count
        corners = [(1000 * side * (i % count), -1000 * side * (i // count)) for i in range(count**2)]
        boxes = [ogr.CreateGeometryFromWkt("POLYGON (({0} {1}, {2} {1}, {2} {3}, {0} {3}, {0} {1}))".format(
            x, y, x + 1000 * side, y - 1000 * side)) for x, y in corners]
        fields = {f"f{k}": h.block_means(relief[k // 10 * 400:, k % 10 * 400:][:400, :400], side).ravel()
                  * (side**2 if k % 2 else 1) for k in range(50)}
        fields = {key: np.round(values) if int(key[1:]) % 2 else values for key, values in fields.items()}
        return write(name, boxes, 6933, **fields), fields

    (zones, given), (targets, truth) = squares("zones.gpkg", 100), squares("targets.gpkg", 80)
    start, cpu = time.perf_counter(), time.process_time()
    h.run("transfer", INPUT=zones, FIELDS=list(given)[1::2], MEAN_FIELDS=list(given)[::2], TARGET=targets, PREFIX="m_",
          OUTPUT="moved.gpkg")
    seconds, cpu, got = time.perf_counter() - start, time.process_time() - cpu, h.columns("moved.gpkg")
    ratios = []
    for k, name in enumerate(given):
        plain = h.block_means(np.kron(given[name].reshape(100, 100), np.ones((4, 4))), 5).ravel()
        ratios.append(h.rms(got[f"m_{name}"] - truth[name]) / h.rms(plain * (25 / 16 if k % 2 else 1) - truth[name]))
    h.head("Seconds", "CPU seconds", "Median RMSE over area weighting's", "Largest")
    h.row(seconds, cpu, float(np.median(ratios)), max(ratios))


def main() -> bool:
    parts = {"olinda": olinda, "tracts": tracts, "terrain": terrain, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; the default is all")
    h.head("Zones", "Figure", "Plain method", "Its RMSE", "RMSE", "Ratio", "Coverage")
    for name in parser.parse_args().parts or parts:
        parts[name]()
    return True


if __name__ == "__main__":
    h.start(main)
