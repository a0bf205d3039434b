"""Made-up files in the formats of the public sets, from reading to `plan.json`."""

import gzip
import json

import numpy as np
import pytest

from benchmarks import pepin, wen
from benchmarks.__main__ import main
from benchmarks.public import IllegalTasks

# Two depots with a bus each, and three trips. Trip 4 may follow 2 or 3.
PEPIN = """2 3  1 1
  -1   -1 5010 5020 5030
  -1   -1 5040 5015 5030
5010 5040   -1   -1    7
5020 5015   -1   -1    3
5030 5005   -1   -1   -1
"""


def wen_text(second_ready=300, energies=(60, 60)):
    """On a line: a depot at 0, a station at 8, and two round trips at 10. The battery holds 100."""
    places = np.array([0, 8, 10, 10])
    nodes = [0, 1440, 0, 0] * 2 + [100, 160, 60, energies[0], second_ready, second_ready + 60, 60, energies[1]]
    return " ".join(map(str, [1, 1, 2, 0, 0, *nodes, *abs(places - places[:, None]).ravel(), 100, 0.5]))


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "file").write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / "file"

    return write


def run(kind, path):
    out = path.with_name("plan.json")
    assert main([kind, str(path), "--time-limit", "1", "--out", str(out)]) == 0
    return json.loads(out.read_text())


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzipped"])
def test_pepin_is_solved_within_its_depots_capacities(file, pack):
    plan = run("pepin", file(pack(PEPIN.encode())))
    assert (plan["cost"], sorted(plan["tasks"])) == (20_043, [[0, 2, 0], [1, 3, 4, 1]])
    assert plan["lower_bound"] <= 20_043.001


def test_wen_charges_at_a_station_where_that_saves_a_bus(file):
    plan = run("wen", file(wen_text()))
    assert (plan["cost"], plan["tasks"]) == (10_024, [[0, 2, 1, 3, 0]])


def test_wen_takes_a_second_bus_where_the_charge_is_too_short(file):
    assert run("wen", file(wen_text(second_ready=170)))["cost"] == 20_040


@pytest.mark.parametrize(("energy", "stops"), [(42, 1), (46, 2)])
def test_wen_charges_on_the_way_from_or_to_the_depot_where_that_saves_a_bus(file, energy, stops):
    plan = run("wen", file(wen_text(second_ready=160, energies=(energy, energy))))
    (task,) = plan["tasks"]
    assert task.count(1) >= stops
    assert (plan["cost"], plan["lower_bound"]) == (10_020, pytest.approx(10_020))


@pytest.mark.parametrize(
    ("read", "text", "tasks", "fault"),
    [
        (pepin.read, PEPIN, [[0, 2, 0], [0, 3, 4, 0]], "sends out 2"),
        (pepin.read, PEPIN, [[0, 2, 3, 4, 0]], "no arc"),
        (pepin.read, PEPIN, [[0, 2, 1], [1, 3, 4, 0]], "back to it"),
        (pepin.read, PEPIN, [[0, 2, 4, 0]], "driven 0 times"),
        (wen.read, wen_text(), [[0, 2, 3, 0]], "has used 130"),
        (wen.read, wen_text(), [[0, 3, 1, 2, 0]], "takes more"),
    ],
    ids=["capacity", "arc", "depot", "cover", "battery", "time"],
)
def test_tasks_are_held_to_the_files_own_rules(file, read, text, tasks, fault):
    with pytest.raises(IllegalTasks, match=fault):
        read(file(text)).cost_of(tasks)


@pytest.mark.parametrize("kind", ["wen", "pepin"])
@pytest.mark.parametrize("text", ["", "one two", "2 3 1", "nan", gzip.compress(PEPIN.encode())[:-12]], ids=range(5))
def test_a_bad_file_is_named(file, capsys, kind, text):
    path = file(text)
    assert main([kind, str(path)]) == 2
    assert str(path) in capsys.readouterr().err
