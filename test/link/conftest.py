import pytest

import okpca_ros
from test.link.vehicle import Command, Station, flight, write_log


@pytest.fixture(scope="session")
def link_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("link")
    logs = [write_log(folder / f"{n}.tlog", flight(100, n, lands=True)) for n in (1, 2)]
    okpca_ros.train(logs).save(folder / "model.npz")
    return folder / "model.npz"


@pytest.fixture
def station():
    with Station() as station:
        yield station


@pytest.fixture
def start(tmp_path):
    commands = []

    def run(*words):
        commands.append(Command(tmp_path, *words))
        return commands[-1]

    yield run
    for command in commands:
        command.kill()
        command.wait()
