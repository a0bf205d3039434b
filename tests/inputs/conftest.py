import pytest

from tests.inputs.made_up import Town


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "town")
