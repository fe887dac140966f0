import pydantic
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from invcount.errors import InputError
from invcount.options.toml_file import read_toml, validate

TEXT = '# Résumé\nname = "détecteur"\n\n[muon]\neta-max = 2.4\n'


class Muon(pydantic.BaseModel, extra="forbid"):
    eta_max: float = pydantic.Field(gt=0)


class Detector(pydantic.BaseModel, extra="forbid"):
    name: str
    muon: Muon | None = None


def read(folder, content):
    path = folder / "file.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_toml(path)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_reads_the_same(tmp_path, encoding, newline):
    content = TEXT.replace("\n", newline).encode(encoding)
    assert read(tmp_path, content) == {"name": "détecteur", "muon": {"eta_max": 2.4}}


def test_pasted_lines_do_not_spoil_the_file(tmp_path):
    content = b"# \xe9 \n" + 'name\xa0=\xa0"dé"\n'.encode()
    assert read(tmp_path, content) == {"name": "dé"}


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("visible = l l", "text in quotes"),
        ("visible = “l”", "straight quotes"),
        ("mass = 80,4", "decimal with a point"),
        (r'inputs = "C:\data\w.root"', "single quotes"),
    ],
)
def test_a_syntax_error_gives_the_line_and_the_remedy(tmp_path, line, remedy):
    with pytest.raises(InputError, match=f"(?s)file.toml, line 2.*{remedy}"):
        read(tmp_path, f"seed = 1\n{line}\n")


def test_one_key_in_both_spellings_is_refused(tmp_path):
    with pytest.raises(InputError, match="max_events is set twice"):
        read(tmp_path, "max-events = 1\nmax_events = 2\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("eta-max", "eta-mx", "line 5: unknown setting 'eta_mx'. Did you mean eta_max?"),
        ("[muon]", "[moun]", "line 4: unknown setting 'moun'. Did you mean muon?"),
        ("2.4", "-1", "line 5: muon.eta_max = -1: .* greater than 0"),
        ("name =", "# name =", "name is missing"),
    ],
)
def test_a_wrong_key_or_value_is_placed_in_the_file(tmp_path, old, new, message):
    data = read(tmp_path, TEXT.replace(old, new))
    with pytest.raises(InputError, match=message):
        validate(Detector, data, str(tmp_path / "file.toml"))


def test_a_missing_file_and_endless_nesting_are_input_errors(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_toml(tmp_path / "absent.toml")
    with pytest.raises(InputError):
        read(tmp_path, "a = " + "[" * 100_000)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.integers(0, len(TEXT)), st.integers(0, 8), st.binary(max_size=6))
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, start, length, noise):
    raw = TEXT.encode()
    try:
        outcome = read(tmp_path_factory.getbasetemp(), raw[:start] + noise + raw[start + length :])
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, dict) or "file.toml" in outcome
