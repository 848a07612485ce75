"""The command as a process of its own: interrupted, killed, out of disk space, on a cluster."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal

from napari_impulse import add_noise, denoise
from napari_impulse._cli import main

COMMAND = [sys.executable, "-m", "napari_impulse"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


def test_help_and_version(run):
    shown = subprocess.run([*COMMAND, "--help"], capture_output=True, text=True, check=True).stdout
    for command in ("denoise", "repair", "bad-pixels", "noise", "metrics", "compare", "demo"):
        assert command in shown
        assert f"usage: napari-impulse {command}" in run(f"{command} --help").out
    assert run("--version").out.startswith("napari-impulse ")
    assert "denoise" in run("", code=2).out


@posix_only
@pytest.mark.parametrize(
    ("name", "output"), [("SIGINT", "out.zarr"), ("SIGTERM", "out.tif"), ("SIGKILL", "out.tif")]
)
def test_a_signal_leaves_no_output(run, noisy, name, output):
    # 32 GiB that take no space, since no chunk is stored: it cannot end before the signal.
    zarr.create_array("a.zarr", shape=(2**11, 2**12, 2**12), chunks=(1, 2**12, 2**12), dtype="u1")
    before, number = set(Path().iterdir()), getattr(signal, name)
    with subprocess.Popen(
        [*COMMAND, "noise", "a.zarr", "-o", output, "--mask"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it
    ) as process:
        try:
            while process.poll() is None and not any(
                path.is_file() and path.stat().st_size > 2**16
                for pattern in (".*/new.tif", ".*/new.zarr/c/0/0/0")
                for path in Path().glob(pattern)
            ):
                time.sleep(0.02)
            process.send_signal(number)
            told = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert not list(Path().glob("out*"))
    if name == "SIGKILL":
        run("noise noisy.tif -o out.tif")  # clears away what was left
        Path("out.tif").unlink()
    else:
        assert process.returncode == 128 + number
        assert told.startswith("napari-impulse: Interrupted")
        assert "Traceback" not in told
    assert set(Path().iterdir()) == before


@posix_only
@pytest.mark.parametrize("ending", ["tif", "png", "npy", "zarr", "fits", "mrc", "h5"])
def test_a_disk_that_takes_no_more_leaves_the_old_output(run, ending):
    import resource

    np.save("a.npy", np.random.default_rng(0).integers(2**16, size=(1024, 1024), dtype="u2"))
    run(f"noise a.npy -o out.{ending}")
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        told = run(f"noise a.npy -o out.{ending} --mask --overwrite", code=1).err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert told.startswith(f"napari-impulse: a.npy: out.{ending}: ")
    assert "too large" in told or "disk full" in told
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before


def test_on_a_cluster_of_processes(run, clean, noisy):
    from distributed import Client, LocalCluster

    tifffile.imwrite("packed.tif", noisy, compression="zlib")
    zarr.create_array("a.zarr", data=noisy, chunks=(2, 16, 16))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster:
        address = cluster.scheduler_address
        run(f"denoise noisy.tif packed.tif a.zarr -o out -m mdbutmf --mask --scheduler {address}")
        run(f"noise clean.tif -o again.tif --amount 0.3 --seed 0 --scheduler {address}")
        assert "inf" in run(f"metrics noisy.tif again.tif --scheduler {address}").out
        with Client(cluster) as client:
            executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 5
    expected = denoise(noisy, "mdbutmf")
    assert_array_equal(tifffile.imread("out/noisy.tif"), expected)
    assert_array_equal(tifffile.imread("out/packed.tif"), expected)
    assert_array_equal(zarr.open_array("out/a.zarr"), expected)
    assert_array_equal(tifffile.imread("out/noisy_mask.tif") > 0, expected != noisy)
    assert_array_equal(tifffile.imread("again.tif"), add_noise(clean, 0.3, rng=0))


def test_a_scheduler_that_does_not_answer(run, noisy, monkeypatch):
    monkeypatch.setattr("napari_impulse._cli.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        told = run(f"denoise noisy.tif -o out.tif --scheduler {address}", code=1).err
    assert f"No dask scheduler answers at {address}" in told


def test_demo_is_given_the_pictures_name(run, monkeypatch):
    pictures = []
    monkeypatch.setattr("napari_impulse._cli.demo.run_demo", lambda name, _: pictures.append(name))
    run("demo")
    run("demo --picture a.png")
    assert pictures == [Path("napari-impulse-demo.png"), Path("a.png")]


def test_a_cluster_without_workers_is_given_up(run, noisy, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("napari_impulse._cli.cluster._PATIENCE_SECONDS", 0.1)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=0, protocol="tcp", **options) as cluster:
        line = f"denoise noisy.tif -o out.tif -m median --scheduler {cluster.scheduler_address}"
        assert "has no worker. Start one" in run(line, code=1).err
    assert not Path("out.tif").exists()


def test_a_tiff_loads_no_other_formats_library(noisy):
    heavy = {"astropy", "h5py", "mrcfile", "zarr", "dask", "pint", "napari", "PIL"}
    code = "import sys; from napari_impulse._cli import main; "
    code += f"main('noise noisy.tif -o out.tif -q'.split()); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@posix_only
def test_a_full_disk_does_not_crash_hdf5():
    import resource

    import h5py

    with h5py.File("a.h5", "w") as file:
        data = np.tile(np.arange(512, dtype="u2"), (8, 512, 1))
        file.create_dataset("frames", data=data, chunks=(4, 64, 64), compression="gzip")
    done = subprocess.run(
        [*COMMAND, "noise", "a.h5", "-o", "out.h5", "--kind", "random-valued", "--amount", "1"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20)),
    )
    assert (done.returncode, done.stderr) == (1, "napari-impulse: a.h5: out.h5: File too large.\n")
    assert list(Path().iterdir()) == [Path("a.h5")]


def test_the_demos_window_leaves_kill_its_usual_effect(monkeypatch):
    monkeypatch.setattr("napari_impulse._cli.demo._why_no_window", lambda: None)
    before, during = signal.getsignal(signal.SIGTERM), []
    assert not main(["demo"], lambda: during.append(signal.getsignal(signal.SIGTERM)))
    assert during == [before]
