import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]
PLACES = {
    "evcsp_pipeline": "evcsp_pipeline",
    "assets/evcsp_assets": "evcsp_assets",
    "solver/evcsp_solver": "evcsp_solver",
    "data/example": "evcsp_pipeline/example",
}


def test_the_wheel_holds_every_file_and_the_example(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == {
        f"{target}/{file.relative_to(ROOT / source).as_posix()}"
        for source, target in PLACES.items()
        for file in (ROOT / source).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }


def test_every_dependency_is_pinned_within_its_range():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = re.findall(r"^([\w.-]+)==([^ \n]+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    extras = [line for extra in project["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, [*project["dependencies"], *extras]):
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions), wanted


def test_imports_run_one_way():
    forbidden = {
        "solver": "evcsp_assets|evcsp_pipeline|dagster|pandas|duckdb",
        "assets": "evcsp_pipeline|dagster",
    }
    for folder, names in forbidden.items():
        for file in (ROOT / folder).rglob("*.py"):
            assert not re.search(rf"^\s*(from|import) ({names})\b", file.read_text(), re.MULTILINE), file
