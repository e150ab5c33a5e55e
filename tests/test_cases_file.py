import pytest

from lssqp import InputError
from lssqp.batch import grid, read_cases

PLAIN = "mass,label,count\n1.5,north,3\n-2e3,café,\n"
EXPECTED = [{"mass": 1.5, "label": "north", "count": 3}, {"mass": -2000.0, "label": "café"}]


@pytest.fixture
def read(tmp_path):
    def reader(content):
        (tmp_path / "cases.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_cases(tmp_path / "cases.csv")

    return reader


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",,\n")),
        *(PLAIN.replace(",", delimiter) for delimiter in ("\t", ";", " , ", "\u00a0,")),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("1.5", '"1,5"'),
        PLAIN.replace("-2e3", "\u22122.0E+03"),
        *(title + PLAIN for title in ("Sweep of 12 May\n\n", "Sweep,,\n", "sep=,\n", "# note\n")),
        "".join(f",{line}\n" for line in PLAIN.splitlines()),
    ],
    ids=lambda content: "",
)
def test_the_same_cases_however_they_were_saved(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    "content", ["limit\n70.5\n71\n", "limit\n70,5\n71\n", "My sweep\nlimit\n70.5\n71", "limit;\n70,5;\n71;\n"]
)
def test_one_column(read, content):
    assert read(content) == [{"limit": 70.5}, {"limit": 71}]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a;b\n1,500;2\n", "line 2: '1,500' may have a decimal mark or a thousands separator"),
        ("a;b\n1.500;2\n", "line 2: '1.500' may have"),
        ("a;b\n1,5;2\n2.5;3\n", "one decimal mark"),
        ("a,b\n1,5,2\n", "line 2: '2' is in a column without a name"),
        ("a,b\n1\n", "line 2: there are 1 cells"),
        ("a,b\n5%,2\n", "line 2, column 'a': write '5%' as a plain number"),
        ('a,b\n"1,234.5",2\n', "plain number"),
        ("a,b\nkg,m\n1,2\n", "line 2, column 'a': 'kg' is not a number"),
        pytest.param(f"a\n1\n{'9' * 100_000}x\n", "is not a number", id="digits that invite backtracking"),
        ("a,a\n1,2\n", "'a' comes twice"),
        ("1,2\n3,4\n", "no header"),
        ("a,heat limit\n1,2\n", "no header"),
        ("a,b\n", "no cases"),
        ('t;"\r"', "no cases"),
        ("a,b\n1,2\na,b\n", "line 3: the header comes again"),
        ('a,b\n1,"x\n2,3\n', "not closed"),
        ("a\ncafé\n".encode("cp1252"), "line 2: .*code page"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_what_is_ambiguous_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_one_column_with_a_semicolon_after_each_cell(read):
    assert read("a;\n1;\n2;\n") == [{"a": 1}, {"a": 2}]


def test_a_grid():
    assert grid(a=[1, 2], b=["xy"]) == [{"a": 1, "b": "xy"}, {"a": 2, "b": "xy"}]
    with pytest.raises(InputError, match="sequence of values for 'a'"):
        grid(a=3)
