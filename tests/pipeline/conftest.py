import pytest

from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.deploy.home import open_instance


@pytest.fixture
def warehouse(tmp_path, monkeypatch):
    """The default warehouse, as the UI's processes find it."""
    monkeypatch.setenv("EVCSP_WAREHOUSE", str(tmp_path / "warehouse"))
    return Warehouse(tmp_path / "warehouse", create=True)


@pytest.fixture
def instance(warehouse):
    with open_instance(warehouse) as instance:
        yield instance
