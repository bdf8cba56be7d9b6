"""The cluster command without Slurm. scripts/slurm-test.sh runs it with."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

import numpy as np
from osgeo import gdal

from launch import PLUGINS, environment, qgis_process
from rasters import write

# Whatever a shell, sbatch or a format string could take for its own.
AWKWARD = "it's $(touch hit) `touch hit` 100%j; é \"x\""


class ClusterCase(unittest.TestCase):
    wanted = ("OUTPUT_MEAN", "OUTPUT_SD", "OUTPUT_QUANTILES", "OUTPUT_DRAWS")

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)
        self.plan = self.folder / f"plan {AWKWARD}"
        self.variables = environment(self.folder)
        rows, columns = np.mgrid[:10, :13]
        self.cells = write(self.folder / f"{AWKWARD}.tif", np.sin(columns / 2) + np.cos(rows * columns / 20), 100)
        self.asked = [f"RESPONSES={self.cells}", "CELL_SIZE=4.5", "DRAWS=2", "KNOT_SPACING=100", "SEED=5"]

    def outputs(self, prefix):
        return [f"{name}={self.folder / prefix} {AWKWARD}{name}.tif" for name in self.wanted]

    def start(self, command, *arguments):
        words = [sys.executable, PLUGINS / "changeofsupport/cluster", command, self.plan, *arguments]
        return subprocess.Popen(words, env=self.variables, cwd=self.folder, text=True, stdout=subprocess.PIPE,
                                stderr=subprocess.STDOUT, start_new_session=True)

    def call(self, command, *arguments, status=0):
        process = self.start(command, *arguments)
        said = process.communicate(timeout=150)[0]
        self.assertEqual(process.returncode, status, said)
        return said

    def wait_until(self, condition):
        """The limit only keeps a broken run from hanging."""
        limit = time.monotonic() + 150
        while not (found := condition()):
            self.assertLess(time.monotonic(), limit)
            time.sleep(0.05)
        return found

    def assert_as_a_single_run(self):
        done = qgis_process(["run", "changeofsupport:fit", "--", *self.asked, *self.outputs("one")], self.variables)
        self.assertEqual(done.returncode, 0, done.stderr)
        for pair in zip(self.outputs("one"), self.outputs("many")):
            one, many = (gdal.Open(word.partition("=")[2]) for word in pair)
            np.testing.assert_array_equal(many.ReadAsArray(), one.ReadAsArray())
            self.assertEqual(*[(dataset.GetGeoTransform(), dataset.GetProjection()) for dataset in (one, many)])
            bands = [dataset.GetRasterBand(dataset.RasterCount) for dataset in (one, many)]
            self.assertEqual(*[(band.GetDescription(), band.DataType, str(band.GetNoDataValue())) for band in bands])
            self.assertEqual(*[dataset.GetMetadata() | {"HISTORY": ""} for dataset in (one, many)])
        self.assertEqual([*self.folder.rglob("hit"), *self.folder.glob(".unfinished*")], [])


class Local(ClusterCase):
    def test_killed_work_is_made_up_and_equals_a_single_run(self):
        command = ["--local", "--tasks=3", "--", *self.asked, *self.outputs("many")]
        with self.start("run", *command) as first:
            self.wait_until(lambda: first.poll() is not None or (self.plan / "progress/1").exists())
            (task,) = Path(f"/proc/{first.pid}/task/{first.pid}/children").read_text().split()
            os.kill(int(task), signal.SIGKILL)
            self.wait_until(lambda: first.poll() is not None or (self.plan / "done/1").exists())
            os.killpg(first.pid, signal.SIGKILL)
            self.assertIn("Part 1 was killed, and is run again", first.communicate()[0])
        kept = {name: (self.plan / "logs" / name).read_text() for name in ("fit.log", "1.log")}
        self.assertIn("parts done", self.call("status", status=1))

        self.assertIn("OUTPUT_MEAN: ", self.call("run", "--local", "--jobs=2"))
        self.assertEqual({name: (self.plan / "logs" / name).read_text() for name in kept}, kept)
        self.assert_as_a_single_run()
        self.assertIn("other parameters", self.call("run", *command, "DEGREE=3", status=1))
        os.utime(self.cells, (0, 0))
        self.assertIn("has changed", self.call("run", "--local", status=1))

    def test_an_output_never_replaces_an_input(self):
        view = gdal.Translate(str(self.folder / "view.vrt"), self.cells).GetDescription()
        said = self.call("run", "--local", "--", f"RESPONSES={view}", f"OUTPUT_SD={self.cells}", status=1)
        self.assertIn("would overwrite the input", said)
        self.assertFalse(self.plan.exists())


if __name__ == "__main__":
    unittest.main()
