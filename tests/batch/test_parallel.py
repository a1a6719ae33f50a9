import importlib
import os
import socket
import time
from pathlib import Path

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from studies import Fatal, fuses, hidden, read, save_study

from mne_motionclean import WPD
from mne_motionclean.batch import clean_files
from mne_motionclean.batch.worker import run_job

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def assert_cleaned(study, out, names):
    assert sorted(file.name[0] for file in out.glob("*.fif")) == list(names)
    for name in names:
        expected = WPD().apply(read(study / f"{name}_raw.fif")).get_data()
        cleaned = read(out / f"{name}_clean_raw.fif").get_data()
        np.testing.assert_allclose(cleaned, expected, rtol=1e-6)
    assert not hidden(out)


def test_recording_that_kills_its_workers_fails_alone(tmp_path):
    study, out = save_study(tmp_path / "in", "ab", fatal="a"), tmp_path / "out"
    fuse = fuses(tmp_path / "fuses", 2)
    with pytest.warns(RuntimeWarning, match=r"1 of 2.*a_raw.fif.*died 2 times"):
        clean_files(study, out, Fatal(fuse), n_jobs=2)
    assert not list(Path(fuse).iterdir())
    assert_cleaned(study, out, "b")


def test_cluster_finishes_though_a_worker_is_killed(tmp_path):
    study, out = save_study(tmp_path / "in", "abc", fatal="b"), tmp_path / "out"
    fuse = fuses(tmp_path / "fuses", 1)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    ) as cluster:
        table = clean_files(
            study, out, Fatal(fuse), scheduler=cluster.scheduler_address
        )
    assert not list(Path(fuse).iterdir())
    assert list(table["status"]) == ["cleaned"] * 3
    assert_cleaned(study, out, "abc")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and one worker, in this process."""
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    ) as cluster:
        yield cluster


def test_run_ends_when_the_last_worker_is_gone(tmp_path, cluster, monkeypatch, capsys):
    study, out = save_study(tmp_path / "in", "ab"), tmp_path / "out"
    submit, finished = Client.submit, []

    def lose_the_worker(client, function, job, **options):
        """Have it finish one recording, but not live to say so."""
        if not finished:
            finished.append(function(job))
            cluster.scale(0)
            deadline = time.monotonic() + 30
            while client.nthreads() and time.monotonic() < deadline:
                time.sleep(0.02)
        return submit(client, function, job, **options)

    monkeypatch.setattr(Client, "submit", lose_the_worker)
    with pytest.warns(RuntimeWarning, match=r"1 of 2.*no worker for 0.2 s"):
        table = clean_files(study, out, WPD(), scheduler=cluster, worker_timeout=0.2)
    assert list(table["status"]) == ["failed", "cleaned"]
    assert "lost its last worker" in capsys.readouterr().out
    assert_cleaned(study, out, "a")


def test_a_second_attempt_reports_what_the_first_cleaned(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "mne_motionclean.batch.study.run_job", lambda job: run_job(job) and run_job(job)
    )
    table = clean_files(save_study(tmp_path / "in", "a"), tmp_path / "out", WPD())
    assert list(table["status"]) == ["cleaned"]


class Absent(WPD):
    """Unpickles as a class does whose module is not installed."""

    def __copy__(self):
        return self

    def __reduce__(self):
        return importlib.import_module, ("only_on_my_laptop",)


def test_a_cleaner_that_the_cluster_cannot_import(tmp_path, cluster):
    source = save_study(tmp_path / "in", "a")
    with pytest.warns(RuntimeWarning, match="the scheduler and the workers can import"):
        clean_files(source, tmp_path / "out", Absent(), scheduler=cluster)


def test_scheduler_that_does_not_answer(tmp_path):
    study = save_study(tmp_path / "in", "a")
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "200ms"})
    with socket.socket() as closed, impatient:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ConnectionError, match="No Dask scheduler answers"):
            clean_files(study, tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
