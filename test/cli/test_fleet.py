import os
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from test.support import MODEL, python


@pytest.fixture(scope="module")
def archive(bags, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    for number in range(24):
        shutil.copytree(bags / ("healthy", "major")[number % 2], folder / f"flight{number}")
    return folder


def test_local_processes_give_the_same_scores_and_the_same_model(okpca, archive):
    alone, shared = (okpca("score", MODEL, archive, "--json", "--jobs", n).out for n in (1, 2))
    assert alone == shared
    assert alone.count("\n") == 24
    for jobs in (1, 2):
        some = [archive / "flight0", archive / "flight2"]
        okpca("train", *some, "-o", f"{jobs}.npz", "--landmarks", 32, "--jobs", jobs)
    assert Path("1.npz").read_bytes() == Path("2.npz").read_bytes()


def test_a_dask_cluster_gives_the_same_though_a_worker_is_killed(okpca, archive):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **local) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor() as background,
    ):
        pids = client.run(os.getpid)
        words = ["score", MODEL, archive, "--json"]
        run = background.submit(
            python, "-m", "okpca_ros", *words, "--scheduler", cluster.scheduler_address
        )
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not run.done(), run.result()
            time.sleep(0.01)
        os.kill(pids[busy[0]], signal.SIGKILL)
        assert run.result().stdout == okpca(*words).out
        assert pids[busy[0]] not in client.run(os.getpid).values()
