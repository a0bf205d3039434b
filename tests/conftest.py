import os
from pathlib import Path

import pytest

# Before anything is imported: the Dagster definitions read some of these as they load.
for name in ("EVCSP_WAREHOUSE", "EVCSP_SCENARIOS", "EVCSP_POSTGRES_URL", "EVCSP_REDIS_URL", "DAGSTER_HOME"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session")
def shared():
    """The folder of real cases beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the real cases in ../shared are absent")
    return folder


@pytest.fixture
def village(tmp_path):
    """The scenario file of tests/village.py."""
    from tests.village import write_village

    return write_village(tmp_path / "village")


@pytest.fixture
def evcsp(capsys):
    """Runs a command in this process, and returns its exit code, standard output and standard error."""
    from evcsp_pipeline.cli import main

    def run(*arguments):
        return main([str(each) for each in arguments]), *capsys.readouterr()

    return run
