import gzip
import re

import awkward as ak
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_files import notes

import invcount
from invcount import InputError
from invcount.readers.tables import delimited

CLEAN = """\
Run,pt,eta,phi,MET,phiMET
1,40.25,1.5,0,40.125,2
2,1234.5,-0.25,-1.5,20.5,0.75
3,27.375,2.125,3,33,-2.5
"""
EXPECTED = [
    [40.25, 1.5, 0, 40.125, 2],
    [1234.5, -0.25, -1.5, 20.5, 0.75],
    [27.375, 2.125, 3, 33, -2.5],
]
HEADER, _, BODY = CLEAN.partition("\n")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def quoted(text):
    return re.sub(r"[^;\n]+", r'"\g<0>"', text).replace(";", ",")


SAVED = {
    "clean": CLEAN.encode(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": f"Données\n{CLEAN.replace('Run', 'Série')}".encode("cp1252"),
    "carriage returns": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.strip().encode(),
    "decimal commas": GERMAN.encode(),
    "quoted decimal commas": quoted(GERMAN).encode(),
    "thousands": GERMAN.replace("1234", "1.234").encode(),
    "Excel's hint": f"sep=;\n{GERMAN}".encode(),
    "title": f"Muon pt, eta, phi and MET of 2010,,,,,\n\n{CLEAN}".encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n").encode(),
    "upper case": CLEAN.upper().encode(),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n ").encode(),
    "empty columns": ("," + CLEAN.replace("\n", ",,\n,")).encode(),
    "numpy": ("# " + CLEAN.replace(",", "   ")).encode(),
    "comments": f"# {HEADER}\n{HEADER}\n# a remark\n{BODY}".encode(),
    "repeated header": CLEAN.replace("\n3,", f"\n{HEADER}\n3,").encode(),
    "row of units": f"{HEADER}\n,GeV,,rad,[GeV],rad\n{BODY}".encode(),
    "totals": f"{CLEAN}Total,1302.125,3.375,1.5,93.625,0.25\n".encode(),
    "typeset minus": CLEAN.replace("-", "−").encode(),
    "text over two lines": CLEAN.replace("\n2,", '\n"run\ntwo",').encode(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("csv") / "table.root"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return invcount.read(path, **options)

    return read


def values(events):
    objects = ak.flatten(events["unnamed"])
    columns = (*(objects[name] for name in ("pt", "eta", "phi")), events.met.pt, events.met.phi)
    return np.column_stack([ak.to_numpy(column) for column in columns]).tolist()


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_events(read, way):
    assert values(read(SAVED[way])) == EXPECTED


def test_a_row_of_units_is_applied(read):
    assert read("pt,phi\nMeV,rad\n40000,0\n").unnamed.pt.tolist() == [[40]]


def test_thousands_are_grouped_where_another_cell_shows_it(read):
    events = read("pt;phi\n40.125,5;0\n30.250;0\n", unit="MeV")
    assert ak.flatten(events.unnamed.pt).tolist() == pytest.approx([40.1255, 30.25])


def test_a_type_column_may_hold_text(read):
    assert read("pt,eta,phi,type\n30,1,1,EB\n").unnamed.pt.tolist() == [[30]]


def test_a_header_alone_gives_no_events(read):
    assert len(read(HEADER)) == 0


def test_blank_and_non_finite_cells_are_nan(read):
    events = read("pt,eta,phi\n,0,0\nNaN,0,0\ninf,0,0\n#N/A,0,0\n40,0,0\n")
    assert np.isnan(ak.flatten(events.unnamed.pt)).tolist() == [True] * 4 + [False]


def test_a_blank_second_object_is_absent(read):
    events = read("mu1_pt,mu1_phi,mu2_pt,mu2_phi\n40,0,30,1\n50,0,,\n")
    assert events.mu.pt.tolist() == [[40, 30], [50]]


def test_slices_and_batches_lose_no_row(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BATCH_ROWS", 1000)
    text = "pt,phi\n" + "".join(f"{index},0\n" for index in range(1, 2501))
    events = read(text, skip_events=10, max_events=2400)
    assert ak.flatten(events.unnamed.pt).tolist() == list(range(11, 2411))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (BODY, "needs a row of column names"),
        ("Dear reader,\nthis is a letter.\n", "no format that we read"),
        (bytes(range(256)), "no format that we read"),
        ('{"pt": [1, 2], "phi": [1, 2]}', "no format that we read"),
        (gzip.compress(b"root\0" + bytes(500), mtime=0), "gunzip"),
        ("a,b\n1,2\n", "It has a, b"),
        (CLEAN.replace("20.5", "twenty"), "line 3, column MET: 'twenty' is not a number"),
        (CLEAN.replace("20.5", "2_0"), "line 3, column MET: '2_0' is not a number"),
        (CLEAN.replace("20.5", "20,5"), "line 3: there are 7 cells"),
        (CLEAN.replace("20.5,", ""), "line 3: there are 5 cells"),
        (GERMAN.replace("2,125", "2.125"), "line 4, column eta.*decimal mark"),
        ("pt;phi\n40,125;1,500\n", "line 2.*thousands separator"),
        ("pt,pt,phi\n1,2,3\n", "Rename one"),
        ('pt,phi,note\n1,2,"open\n3,4,b\n5,6,c\n', "stray quotation mark"),
        (CLEAN[:-12], "cut short at line 4, after 2 whole events.*partial=True"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-4], "cut short.*partial=True"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=rf"table\.root.*{message}"):
        read(content)


def test_a_cut_table_is_read_on_request(read):
    events = read(CLEAN[:-12], partial=True)
    assert values(events) == EXPECTED[:2]
    assert "cut short" in notes(events)


NUMBER = st.floats(0.001, 3, allow_nan=False)


@settings(derandomize=True, database=None, max_examples=40, deadline=None)
@given(
    rows=st.lists(st.lists(NUMBER, min_size=5, max_size=5), min_size=1, max_size=6),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    form=st.sampled_from(["{:.17e}", "{:.25f}"]),
)
def test_numbers_survive_any_convention(read, rows, marks, encoding, end, form):
    lines = [
        HEADER.split(",")[1:],
        *([form.format(x).replace(".", marks[1]) for x in r] for r in rows),
    ]
    assert values(read(end.join(map(marks[0].join, lines)).encode(encoding))) == rows


@settings(derandomize=True, database=None, max_examples=200, deadline=None)
@given(
    way=st.sampled_from(sorted(SAVED)),
    at=st.integers(0, 130),
    removed=st.sampled_from([0, 1, 3, 20, 1000]),
    added=st.binary(max_size=4) | st.text('",;\t\n\r#.e-0 [', max_size=4).map(str.encode),
)
def test_damage_gives_our_error_or_a_valid_read(read, way, at, removed, added):
    try:
        outcome = read(SAVED[way][:at] + added + SAVED[way][at + removed :])
    except InputError as error:
        outcome = str(error)
    assert "table.root" in outcome if isinstance(outcome, str) else ak.is_valid(outcome)
