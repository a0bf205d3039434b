"""How a feed is packed and spelt."""

import codecs
import re
import zipfile

import pytest
from pandas.testing import assert_frame_equal

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.ingest import ingest_feed
from tests.inputs.made_up import Town, by_trip


def with_trips(town):
    return town.stop("Ø", 5, stop_name="Søndre gate").trip("a").trip("é", "09:00:00", "09:20:00", "BØ")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return with_trips(Town(tmp_path_factory.mktemp("clean"))).read().places


def each_file(change):
    return lambda files: {name: change(content) for name, content in files.items()}


SPELLINGS = {
    "bom": each_file(lambda raw: codecs.BOM_UTF8 + raw),
    "windows-1252": each_file(lambda raw: raw.decode().encode("cp1252")),
    "utf-16": each_file(lambda raw: raw.decode().encode("utf-16")),
    "padded": each_file(lambda raw: raw.replace(b",", b" , ").replace(b"\n", b" \r\n")),
    "semicolons": each_file(lambda raw: re.sub(rb"(?<=\d)\.(?=\d)", b",", raw.replace(b",", b";"))),
    "title and blank rows": each_file(lambda raw: b"Export of May\n\n" + raw.replace(b"\n", b"\n\n")),
    "capitals": lambda files: {n.upper(): re.sub(rb"^.*", lambda m: m[0].upper(), raw) for n, raw in files.items()},
    "sub-folder": lambda files: {
        f"{folder}{name}": raw if folder == "gtfs/" else b"\0\5\26\7"
        for name, raw in files.items()
        for folder in ("gtfs/", "__MACOSX/gtfs/._")
    },
    "header-only files": lambda files: files | {"frequencies.txt": b"trip_id,start_time\n", "shapes.txt": b""},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_gives_the_clean_result(town, clean, spelling):
    places = with_trips(town).read(files=SPELLINGS[spelling](town.files())).places
    assert_frame_equal(places.trips, clean.trips)
    assert_frame_equal(places.locations, clean.locations)


@pytest.mark.parametrize("ordinary_rows", [0, 30_000])
def test_ids_that_look_like_numbers_or_blanks_stay_apart(town, ordinary_rows):
    town.tables["stops"] = [{"stop_id": 100 + n, "stop_lat": 50, "stop_lon": 10} for n in range(ordinary_rows)]
    ids = ["NA", "null", "0067", "67", "1.10", "1.1"]
    for number, name in enumerate(ids, 1):
        town.stop(name, number).trip(name, stops=["A", name])
    assert by_trip(town.stop("A", 0).read(), "to_location") == {name: name for name in ids}


def test_a_zip_and_its_folder_are_one_feed(town, tmp_path):
    zipfile.ZipFile(with_trips(town).zip()).extractall(tmp_path / "folder[1]")
    assert (
        ingest_feed(town.feed, tmp_path / "a").feed_hash
        == ingest_feed(tmp_path / "folder[1]", tmp_path / "b").feed_hash
    )


def test_two_feeds_and_missing_files_are_refused_by_name(town):
    files = with_trips(town).files()
    both = {f"{folder}/{name}": raw for folder in ("bus", "tram") for name, raw in files.items()}
    assert "it holds 2 feeds, in bus, tram" in town.refusal(files=both)
    assert "stops.txt is missing" in town.refusal(files={n: raw for n, raw in files.items() if n != "stops.txt"})


def test_a_truncated_zip_is_refused_and_nothing_is_stored(town, tmp_path):
    town.feed.write_bytes(with_trips(town).zip().read_bytes()[:500])
    with pytest.raises(InputError, match="truncated"):
        ingest_feed(town.feed, tmp_path / "store")
    assert not (tmp_path / "store").exists()


def test_members_write_nothing_outside_the_store(town, tmp_path):
    strays = dict.fromkeys(["../stray.txt", "../../stray.txt", f"{tmp_path}/stray.txt", "..\\other.txt"], b"a\n1\n")
    town.zip({f"../{name}": raw for name, raw in with_trips(town).files().items()} | strays)
    feed = ingest_feed(town.feed, tmp_path / "deep" / "store")
    assert feed.row_counts()["trips"] == 2
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {town.folder, feed.folder}


@pytest.mark.parametrize(
    "limit", ["ARCHIVE_BYTES", "UNPACKED_BYTES", "ARCHIVE_MEMBERS", "FEED_ROWS", "DAY_TRIPS", "LOCATIONS", "TABLE_ROWS"]
)
def test_input_over_a_limit_is_refused_with_the_limit(town, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    assert re.search(r"limit of 1\b", with_trips(town).refusal())
