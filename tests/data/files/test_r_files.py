"""Files that R itself wrote. All data are simulated."""

import gzip

import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose, assert_array_equal

from isocline.data import read
from isocline.data.files.loading import load_files, load_frame
from isocline.errors import InputError

COUNTS = [[10, 10], [22, 18], [45, np.nan], [80, 41]]


def test_a_repeated_name_is_asked_about_as_in_a_csv_file(formats):
    said = []
    for suffix in ("rds", "csv"):
        with pytest.raises(InputError, match="more than one column named 'A'") as caught:
            read(formats / f"repeated-name.{suffix}")
        said.append(str(caught.value).replace(suffix, ""))
    assert said[0] == said[1]


@pytest.mark.parametrize(
    "name",
    [
        "workspace.RData", "matrix-column.rds", "list-column.rds", "integer64.rds", "factor.rds",
        "logical.rds", "summer-time.rds",
    ],
)  # fmt: skip
def test_every_form_of_one_table_reads_alike(formats, name):
    (culture,) = read(formats / name).cultures
    assert_array_equal(culture.counts, COUNTS)
    assert culture.times.tolist() == [0, 1, 2, 3]


def test_labels(formats):
    assert read(formats / "factor.rds").cultures[0].name == "Kolben ä"
    assert read(formats / "matrix-column.rds").species == ("n.A", "n.B")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("with-function.RData", {}),
        ("scale-column.rds", {"counts": "A,B"}),
        ("unnamed-list.rds", {"sheet": "[1]"}),
    ],
)
def test_what_is_beside_the_counts_does_not_matter(formats, name, options):
    counts = read(formats / name, **options).cultures[0].counts
    assert counts[:3].tolist() == [[10, 10], [22, 18], [45, 30]]


def test_frames_with_one_name_are_all_kept(formats):
    path = formats / "repeated-frame.rds"
    with pytest.raises(InputError, match=r"'run', 'run\[2\]'"):
        read(path)
    assert [len(each.times) for each in read(path, sheet="all").cultures] == [4, 3]


@pytest.mark.parametrize(
    ("name", "unit", "last"),
    [
        ("difftime.rds", "second", 7 * 86400),
        ("hours.rds", "hour", 72),  # though its column is named "day"
        ("period.rds", "hour", 30),
        ("posixlt.rds", "day", 7 - 1 / 24),  # as R subtracts them, across the start of summer time
    ],
)
def test_times_keep_their_unit(formats, name, unit, last):
    series = read(formats / name)
    assert series.units.time == unit
    assert_allclose(series.cultures[0].times[-1], last)


def test_a_duration_keeps_its_unit(formats):
    assert read(formats / "weeks.rds").units.time == "week"


def test_files_in_two_units_are_not_joined(formats, save):
    hours = gzip.decompress((formats / "hours.rds").read_bytes())
    with pytest.raises(InputError, match="'day' is in weeks in 'late', but in hours"):
        read([formats / "hours.rds", save(hours.replace(b"hours", b"weeks"), "late.rds")])


@pytest.mark.parametrize("file_format", ["xdr", "ascii"])
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_against_another_writer(tmp_path, file_format, version, compression):
    frame = pd.DataFrame(
        {
            "number": [1.5, np.nan, -2e-300],
            "whole": pd.array([1, None, -7], "Int32"),
            "word": pd.array(["ä b?", None, 'a"\\'], "string"),
            "level": pd.Categorical(["y", "x", None]),
            "flag": pd.array([True, None, False], "boolean"),
        }
    )
    settings = {"file_format": file_format, "format_version": version, "compression": compression}
    rdata.write_rda(tmp_path / "a.rda", {"a": frame}, **settings)
    found, wanted = load_files([tmp_path / "a.rda"], {})[0], load_frame(frame, {})[0]
    for name in frame:
        assert found.columns[name].distinct == wanted.columns[name].distinct


def test_a_file_that_is_cut_short_is_never_read(formats, save):
    whole = gzip.decompress((formats / "factor.rds").read_bytes())
    for length in range(len(whole)):
        with pytest.raises(InputError, match="not a readable R data file"):
            read(save(whole[:length], "cut.rds"))
