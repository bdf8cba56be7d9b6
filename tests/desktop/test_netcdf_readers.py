"""The netCDF files that we write come back the same through xarray and CDO."""

import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import cftime
import numpy as np
import xarray
from osgeo import gdal

from launch import environment, qgis_process
from rasters import COARSE, TRACTS

gdal.UseExceptions()
UNITS = "days since 2001-01-01"


def cdo(*arguments):
    done = subprocess.run(["cdo", "-s", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout


def texts(moments):
    return [moment.isoformat() for moment in np.ravel(moments)]


def opened(path):
    """Times are decoded by cftime, so that all calendars are alike."""
    dataset = xarray.load_dataset(path, decode_times=False)
    if "time" in dataset:
        time = dataset["time"]
        for name in filter(None, [time.attrs.get("bounds"), "time"]):
            dates = cftime.num2date(dataset[name].values, time.attrs["units"], time.attrs["calendar"])
            dataset[name] = (dataset[name].dims, dates, dataset[name].attrs)
    return dataset


class Readers(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def tool(self, name, **parameters):
        words = [f"{key}={value}" for key, value in parameters.items()]
        done = qgis_process(["run", f"changeofsupport:{name}", "--", *words], environment(self.folder))
        self.assertEqual(done.returncode, 0, done.stderr)

    def stack(self, calendar, stamps, bounds=None, units=UNITS):
        rows, columns = np.mgrid[:6, :8]
        values = [280 + k + np.sin(columns / 2 + k) + rows / 2 for k in range(len(stamps))]
        own = {"units": "K", "standard_name": "air_temperature"} | ({"cell_methods": "time: mean"} if bounds else {})
        time = {"units": units, "calendar": calendar} | ({"bounds": "ends"} if bounds else {})
        variables = {"tas": (("time", "lat", "lon"), values, own)}
        variables |= {"ends": (("time", "two"), bounds)} if bounds else {}
        axes = {"time": ("time", stamps, time), "lat": ("lat", 40.05 + 0.1 * np.arange(6), {"units": "degrees_north"}),
                "lon": ("lon", 10.05 + 0.1 * np.arange(8), {"units": "degrees_east"})}
        xarray.Dataset(variables, axes).to_netcdf(self.folder / "source.nc")
        return self.folder / "source.nc"

    def map_both_ways(self, source, **parameters):
        """The mean as netCDF, once its cells and values have been compared with those of a GeoTIFF."""
        for name in ("mean.nc", "mean.tif"):
            self.tool("downscale", INPUT=source, OUTPUT_MEAN=self.folder / name, **parameters)
        ours, copy = self.folder / "mean.nc", self.folder / "copy.nc"
        tiff = gdal.Open(str(self.folder / "mean.tif"))
        expected = np.flip(tiff.ReadAsArray(), -2)
        left, width, _, top, _, height = tiff.GetGeoTransform()
        cdo("copy", ours, copy)
        for path in (ours, copy):
            dataset = opened(path)
            (field,) = [variable for variable in dataset.data_vars.values() if variable.shape == expected.shape]
            np.testing.assert_array_equal(field.values, expected)
            y, x = (dataset[dataset[name].attrs["bounds"]].values for name in field.dims[-2:])
            np.testing.assert_allclose(x[:, 0], left + width * np.arange(len(x)), 0, 1e-6 * width)
            np.testing.assert_allclose(y[::-1, 1], top + height * np.arange(len(y)), 0, 1e-6 * width)
            self.assertIn(field.attrs["grid_mapping"], dataset.variables)
        printed = cdo("outputf,%.9g", "-setmisstoc,nan", ours).split()
        np.testing.assert_array_equal(np.array(printed, "f"), expected.ravel())
        return ours, copy

    def check_series(self, source, calendar, starts, ends, **parameters):
        ours, copy = self.map_both_ways(source, CELL_SIZE=0.05, **parameters)
        for path in (ours, copy):
            dataset = opened(path)
            self.assertEqual(dataset["time"].attrs["calendar"], calendar)
            self.assertEqual(texts(dataset["time"]), starts)
            bounds = dataset["time"].attrs.get("bounds")
            self.assertEqual(bounds and [texts(side) for side in dataset[bounds].values.T], ends and [starts, ends])
            described = [dataset["mean"].attrs[key] for key in ("units", "standard_name", "cell_methods")]
            self.assertEqual(described, ["K", "air_temperature", f"area: mean time: {'mean' if ends else 'point'}"])
        self.assertEqual(cdo("showtimestamp", ours).split(), starts)
        decoded = xarray.load_dataset(ours)["time"].values
        self.assertEqual([str(moment)[:19].replace(" ", "T") for moment in decoded], starts)
        self.assertIn("gridtype  = lonlat", cdo("griddes", ours))

    def test_months_of_each_calendar(self):
        firsts = [f"2001-0{month}-01T00:00:00" for month in range(1, 5)]
        for given, written, edges in (("standard", "proleptic_gregorian", [0, 31, 59, 90]),
                                      ("360_day", "360_day", [0, 30, 60, 90])):
            with self.subTest(given):
                source = self.stack(given, [edge + 15.0 for edge in edges[:-1]], list(zip(edges, edges[1:])))
                self.check_series(source, written, firsts[:-1], firsts[1:])

    def test_days_at_the_end_of_a_february_of_thirty(self):
        days = [f"2001-{day}T00:00:00" for day in ("02-28", "02-29", "02-30", "03-01", "03-02")]
        source = self.stack("360_day", [57.5, 58.5, 59.5, 60.5], [(day, day + 1) for day in range(57, 61)])
        self.check_series(source, "360_day", days[:-1], days[1:])

    def test_days_around_the_leap_day_of_a_calendar_without_one(self):
        days = [f"2004-{day}T00:00:00" for day in ("02-27", "02-28", "03-01", "03-02")]
        bounds = [(day, day + 1) for day in range(57, 60)]
        source = self.stack("365_day", [57.5, 58.5, 59.5], bounds, "days since 2004-01-01")
        self.check_series(source, "365_day", days[:-1], days[1:])

    def test_instants_ten_minutes_apart(self):
        source = self.stack("standard", [10.0, 20.0, 30.0], units="minutes since 2021-06-01")
        self.check_series(source, "proleptic_gregorian", [f"2021-06-01T00:{k}0:00" for k in (1, 2, 3)], None)

    def test_a_projected_map_with_gaps(self):
        ours, _ = self.map_both_ways(COARSE, CELL_SIZE=114, CLIP=TRACTS)
        self.assertTrue(any(field.isnull().any() for field in opened(ours).data_vars.values() if field.ndim == 2))
        self.assertRegex(cdo("griddes", ours), "gridtype  = projection(.|\n)*transverse_mercator")


if __name__ == "__main__":
    unittest.main()
