"""Any table in any supported form reads back equal; any damaged file gives our error or a table."""

import datetime
import gzip
import io
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from tests.inputs import forms
from tsafilter.errors import InputError
from tsafilter.files import csv_text
from tsafilter.inputs import load_region, read_hospital_data, read_mobility, read_schedule
from tsafilter.inputs.places.census import read_county_ages

QUANTITIES = ["census", "admissions", "icu_census", "beds_available"]


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
    )


@st.composite
def tables(draw):
    """{(region, day, quantity): count or None}. One series is complete, so that dates have one reading."""
    start = draw(st.dates(datetime.date(2019, 1, 1), datetime.date(2026, 1, 1)))
    start = start.replace(month=3) if start.month == 1 else start  # early January reads as months too
    days = forms.days(start.isoformat(), draw(st.integers(5, 7)))
    regions = draw(st.lists(st.sampled_from(list(forms.NAMES)), min_size=1, max_size=3, unique=True))
    quantities = draw(st.lists(st.sampled_from(QUANTITIES), min_size=1, max_size=3, unique=True))

    def count(region, quantity):
        # Zeros between large admissions are rightly read as days without a report; test_periods.py has those.
        least = int(quantity == "admissions")
        counts = st.integers(least, 30) | st.integers(least, 60_000)
        return counts if (region, quantity) == (regions[0], quantities[0]) else counts | st.none()

    table = {
        (region, day, quantity): draw(count(region, quantity))
        for region in regions
        for day in days
        for quantity in quantities
    }
    # Nothing but ones, with a repeated row, is rightly refused as a list of patients.
    assume(
        all({value for key, value in table.items() if key[2] == name} - {None} != {1} for name in quantities)
    )
    return table


def expected(table):
    return {(region, str(day), name): n for (region, day, name), n in table.items() if n is not None}


def laid_out(table, layout, date=str, place=str, number=lambda count: count):
    regions, days, quantities = (list(dict.fromkeys(part)) for part in zip(*table, strict=True))
    if layout == "long":
        body = [
            [date(d), place(r), *(number(table[r, d, q]) for q in quantities)] for r in regions for d in days
        ]
        return [" Date", "REGION ", *map(str.title, quantities)], body
    if layout == "a row a value":
        body = [[place(r), date(d), q, number(count)] for (r, d, q), count in table.items()]
        return ["region", "date", "variable", "value"], body
    if layout == "dates across":
        body = [[place(r), q, *(number(table[r, d, q]) for d in days)] for r in regions for q in quantities]
        return ["region", "measure", *map(date, days)], body
    body = [[date(d), q, *(number(table[r, d, q]) for r in regions)] for d in days for q in quantities]
    return ["date", "measure", *map(place, regions)], body


def one_of(choices):
    return st.sampled_from(list(choices))


LAYOUTS = one_of(["long", "a row a value", "dates across", "regions across"])


@st.composite
def sheets(draw, table):
    count, missing = (
        draw(one_of(forms.NUMBER_STYLES.values())),
        draw(one_of(["", "--", "NA", "n/a", "-999999"])),
    )
    header, body = laid_out(
        table,
        draw(LAYOUTS),
        draw(one_of(forms.DATE_STYLES.values())),
        draw(one_of(forms.REGION_STYLES.values())),
        lambda value: missing if value is None else count(value),
    )
    body = draw(st.permutations(body))
    titles = draw(one_of([[], [["Hospital data, by date"], []], [["Exported", "2024-01-05"], ["By", "x"]]]))
    notes = draw(one_of([[], [[], ["* Provisional; see the notes, page 3"]], [body[0]]]))
    return [*titles, header, body[0], [], *body[1:], *notes]


@seeded(120)
@given(st.data(), tables())
def test_text_reads_back_equal(read, data, table):
    rows = data.draw(sheets(table))
    text = forms.delimited(rows, data.draw(one_of(",;\t|")), data.draw(one_of(["\n", "\r\n", "\r"])))
    content = text.encode(data.draw(one_of(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])))
    packed = data.draw(one_of(forms.PACKINGS.values()))(content)
    assert forms.values_of(read(packed, "download").table) == expected(table)


@seeded(30)
@given(st.data(), tables(), st.booleans())
def test_workbooks_read_back_equal(read, data, table, typed):
    header, body = laid_out(table, data.draw(LAYOUTS), date=lambda day: day)
    rows = [header, *body] if typed else data.draw(sheets(table))
    content = forms.workbook({"Notes": [["About these data"]], "Data": rows})
    assert forms.values_of(read(content, "download").table) == expected(table)


@seeded(20)
@given(tables(), LAYOUTS)
def test_frames_parquet_and_json_read_back_equal(read, table, layout):
    header, body = laid_out(table, layout)
    frame = pd.DataFrame(body, columns=header)
    assert forms.values_of(read_hospital_data(frame).table) == expected(table)
    assert forms.values_of(read(frame.to_parquet()).table) == expected(table)
    assert forms.values_of(read(frame.to_json(orient="records")).table) == expected(table)


@seeded(20)
@given(tables(), st.integers(0, 4))
def test_as_of_equals_the_cut_file_and_printing_loses_nothing(read, table, kept):
    header, body = laid_out(table, "long")
    last = body[kept][0]
    whole = read(forms.delimited([header, *body]))
    cut = read(forms.delimited([header, *(row for row in body if row[0] <= last)])).table
    pd.testing.assert_frame_equal(read(forms.delimited([header, *body]), as_of=last).table, cut)
    pd.testing.assert_frame_equal(whole.known_on(last).table, cut)
    pd.testing.assert_frame_equal(read(csv_text(whole.table)).table, whole.table)


@seeded(30)
@given(st.lists(st.integers(-99_999, 99_999), min_size=2, max_size=6), one_of([",.", ";,", ";.", "\t,"]))
def test_mobility_reads_back_equal(save, hundredths, marks):
    texts = [f"{value / 100:.2f}".replace(".", marks[1]) for value in hundredths]
    rows = [
        ["date", "region", "Parks"],
        *([day, "O", texts[i]] for i, day in enumerate(forms.days("2020-03-01", len(texts)))),
    ]
    table = read_mobility(save(forms.delimited(rows, marks[0]))).table
    assert table["parks"].tolist() == pytest.approx([value / 100 for value in hundredths])


def _sound_files():
    table = {
        (r, d, q): 1200 + d.day for r in "AE" for d in forms.days("2020-07-10", 5) for q in QUANTITIES[:2]
    }
    header, body = laid_out(table, "long")
    text = forms.delimited([header, *body]).encode()
    frame = pd.read_csv(io.BytesIO(text))
    return {
        "csv": text,
        "utf-16": text.decode().encode("utf-16"),
        "gzip": gzip.compress(text, mtime=0),
        "xlsx": forms.workbook({"Data": [header, *body]}),
        "parquet": frame.to_parquet(),
        "json": frame.to_json(orient="records").encode(),
    }


SOUND = _sound_files()


@st.composite
def damaged(draw, content):
    content = bytearray(content)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        length = draw(one_of([0, 1, 1, 5, len(content)]))
        content[start : start + length] = draw(
            st.binary(max_size=3) | one_of([b'"', b",", b"\n", b"9", b"-"])
        )
    return bytes(content)


@pytest.mark.parametrize("kind", SOUND)
@seeded(40)
@given(st.data())
def test_damaged_bytes_never_give_a_traceback(save, kind, data):
    assert_table_or_refusal(save(data.draw(damaged(SOUND[kind]))), [read_hospital_data])


WORDS = (
    "date region census admissions deaths as_of period_days value variable fips county state population "
    "year month day week week_start cumulative_deaths weekly_admissions totalconfc19newadm TSA tsa_name "
    'O Q TX Austin Total Travis 48453 48 2020-07-13 2020-07-20 7/14/20 44033 1 7 0 -3 1,234 1.5 5% NA x "'
)
CELLS = one_of([*WORDS.split(), "", "", ""])


@seeded(250)
@given(
    one_of([[], ["date"], ["date", "region"], ["region", "2020-07-13"], ["TSA", "tsa_name", "44033"]]),
    st.lists(st.lists(CELLS, max_size=4), min_size=1, max_size=5),
    one_of([[], ["2020-07-13"], ["2020-07-13", "O"], ["O", "3"]]),
)
def test_jumbled_cells_never_give_a_traceback(save, header, rows, lead):
    path = save(forms.delimited([header + rows[0], *(lead + row for row in rows[1:])]), "census.csv")
    named = [load_region("O")]
    readers = [read_hospital_data, lambda path: read_hospital_data(path, regions=named), read_mobility]
    assert_table_or_refusal(path, readers)
    for reader in (read_schedule, read_county_ages):
        with suppress(InputError):
            assert len(reader(path))


def assert_table_or_refusal(path, readers):
    for reader in readers:
        try:
            table = reader(path).table
        except InputError as error:
            assert path.name in str(error)
        else:
            assert len(table)
            assert not table.duplicated(["region", "date"]).any()
