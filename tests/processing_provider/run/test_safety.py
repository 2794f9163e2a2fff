"""Cancels, kills, full disks, little memory and runs side by side."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from osgeo import gdal

from benchmarks import fields
from scripts import headless
from support import Log, read

VALUES = fields.random_survey(0, (200, 220)).values


def in_another_process(code, wait=True):
    prelude = "from scripts.headless import *\nstart_qgis()\nimport resource, signal, sys\n"
    process = subprocess.Popen(
        [sys.executable, "-c", prelude + code],
        cwd=headless.ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return process.communicate(timeout=120)[0] if wait else process


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("tiltangle", ".tif"), ("phasecongruency", ".nc"), ("euler", ".gpkg"), ("worms", ".shp")],
)
@pytest.mark.slow
def test_a_cancel_at_any_point_leaves_the_old_output(qgis, name, suffix):
    grid, output, seen = qgis.grid(VALUES), qgis.path(suffix), []
    (log := Log()).progressChanged.connect(seen.append)
    qgis.run(name, log, INPUT=grid, OUTPUT=output)
    assert seen == sorted(seen)
    assert len(seen) > 3
    output.write_bytes(b"earlier")
    before = set(qgis.folder.iterdir())
    for percent in (seen[0], seen[len(seen) // 2], seen[-3]):
        (log := Log()).progressChanged.connect(
            lambda done, at=percent, log=log: done >= at and log.cancel()
        )
        assert qgis.run(name, log, INPUT=grid, OUTPUT=output) == {}
        assert output.read_bytes() == b"earlier"
        assert set(qgis.folder.iterdir()) == before


@pytest.mark.parametrize(
    ("name", "suffix", "memory"),
    [
        ("tiltangle", ".tif", None),
        ("tiltangle", ".tif", 1),
        ("tiltangle", ".asc", None),
        ("euler", ".gpkg", None),
        ("euler", ".geojson", None),
        ("euler", ".shp", None),
    ],
)
@pytest.mark.slow
def test_a_full_disk_leaves_the_old_output(qgis, name, suffix, memory):
    grid, output = qgis.grid(VALUES), qgis.path(suffix)
    output.write_bytes(b"earlier")
    printed = in_another_process(
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))\n"
        f"try: run({name!r}, INPUT={str(grid)!r}, OUTPUT={str(output)!r}, MEMORY={memory})\n"
        "except Exception as error: print('REFUSED', error)"
    )
    assert "disk has room" in printed.partition("REFUSED")[2]
    assert "Traceback" not in printed
    assert output.read_bytes() == b"earlier"
    assert set(qgis.folder.iterdir()) == {grid, output}


@pytest.mark.slow
def test_a_kill_while_writing_leaves_the_old_output(qgis):
    grid, output = qgis.grid(np.tile(VALUES, (6, 6))), qgis.path(".asc")
    output.write_bytes(b"earlier")
    with in_another_process(
        f"run('tiltangle', INPUT={str(grid)!r}, OUTPUT={str(output)!r})", False
    ) as process:
        while process.poll() is None and not list(qgis.folder.glob(".partial-*/*.asc")):
            time.sleep(0.002)
        process.kill()
        printed = process.stdout.read()
    assert process.returncode == -signal.SIGKILL, printed
    assert list(qgis.folder.glob(".partial-*/*.asc"))
    assert output.read_bytes() == b"earlier"


def test_replacing_a_file_takes_its_statistics_and_overviews(qgis):
    output = qgis.grid(VALUES)
    dataset = gdal.Open(str(output))
    dataset.GetRasterBand(1).ComputeStatistics(False)
    dataset.BuildOverviews("NEAREST", [2])
    dataset = None
    assert len(list(qgis.folder.glob(f"{output.name}*"))) == 3
    qgis.run("tiltangle", INPUT=qgis.grid(VALUES), OUTPUT=output)
    assert list(qgis.folder.glob(f"{output.name}*")) == [output]


def claimed(qgis, side):
    (path := qgis.path(".vrt")).write_text(
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}">'
        "<GeoTransform>0,1,0,0,0,-1</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    return path


@pytest.mark.parametrize(
    ("name", "suffix", "words"),
    [
        ("tiltangle", ".tif", "its disk has"),
        ("euler", ".gpkg", "Even in tiles"),
        ("lineaments", ".gpkg", "Even in tiles"),
        ("worms", ".gpkg", "20,000,000 × 20,000,000 cells needs about"),
        ("removetrend", ".tif", "resample"),
    ],
)
def test_an_absurd_size_is_refused(qgis, name, suffix, words):
    assert words in qgis.refusal(name, claimed(qgis, 20_000_000), OUTPUT=qgis.path(suffix))


def test_a_memory_cap_refuses_the_large_and_runs_the_small(qgis):
    printed = in_another_process(
        f"job = dict(INPUT={str(qgis.grid(VALUES))!r}, OUTPUT={str(qgis.path())!r})\n"
        "run('tiltangle', **job)\n"
        "import os\n"
        "cap = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "cap += 400_000_000 + 150_000_000 * len(os.sched_getaffinity(0))\n"
        "resource.setrlimit(resource.RLIMIT_AS, (cap, cap))\n"
        "print('RAN', run('tiltangle', **job))\n"
        f"try: run('svddenoise', **{{**job, 'INPUT': {str(claimed(qgis, 6000))!r}}})\n"
        "except Exception as error: print(error)"
    )
    assert "RAN {'OUTPUT'" in printed
    assert "GB is free" in printed


@pytest.mark.slow
def test_runs_at_once_and_in_a_batch_equal_single_runs(qgis):
    from qgis.core import QgsApplication, QgsProcessingContext

    grids = [qgis.grid(fields.random_survey(seed, (500, 520)).values) for seed in range(4)]
    alone = [qgis.raster("tahg", grid) for grid in grids]
    jobs = [{"INPUT": str(grid), "OUTPUT": str(qgis.path())} for grid in grids]
    with ThreadPoolExecutor(4) as pool:
        together = [
            read(r["OUTPUT"]) for r in pool.map(lambda job: headless.run("tahg", **job), jobs)
        ]
    # The batch dialog runs every row on one instance.
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("potentialfields:tahg")
    batch = [read(algorithm.run(job, QgsProcessingContext(), Log())[0]["OUTPUT"]) for job in jobs]
    np.testing.assert_array_equal(together, alone)
    np.testing.assert_array_equal(batch, alone)


def test_without_scipy_the_message_says_how_to_install_it(qgis):
    printed = in_another_process(
        "print('LOADED', sorted({'scipy', 'matplotlib'} & set(sys.modules)))\n"
        "sys.modules['scipy'] = None\n"
        f"try: run('tiltangle', INPUT={str(qgis.grid(VALUES))!r}, OUTPUT={str(qgis.path())!r})\n"
        "except Exception as error: print(error)"
    )
    assert "LOADED []" in printed
    assert "python3-scipy" in printed
    assert "Traceback" not in printed


@pytest.mark.parametrize("error", ["ImportError", "ValueError", "AttributeError"])
@pytest.mark.slow
def test_a_scipy_that_does_not_load_is_explained(qgis, error):
    (qgis.folder / "scipy.py").write_text(f"raise {error}('numpy.dtype size changed')")
    printed = in_another_process(
        f"sys.path.insert(0, {str(qgis.folder)!r})\n"
        f"try: run('tiltangle', INPUT={str(qgis.grid(VALUES))!r}, OUTPUT={str(qgis.path())!r})\n"
        "except Exception as error: print(error)"
    )
    assert "SciPy is installed but does not load (numpy.dtype size changed)" in printed
    assert "Traceback" not in printed
