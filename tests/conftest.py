import pytest

import railmpc
from tests.helpers import example_route, example_train


@pytest.fixture(scope="session")
def hill_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("laws") / "hill.h5"
    route, train = example_route("hill"), example_train("koncar")
    railmpc.compile_route(route, train, method="time", trip_times=[300], step=15, brake_reserve=0).save(path)
    return path


@pytest.fixture(scope="session")
def hill_law(hill_file):
    return railmpc.load(hill_file).legs[0]


@pytest.fixture(scope="session")
def valley_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("laws") / "valley.h5"
    railmpc.compile_route(example_route("valley"), example_train("regional"), supplement=0.15).save(path)
    return path


@pytest.fixture(scope="session")
def valley_laws(valley_file):
    return railmpc.load(valley_file).legs
