"""Text matrices, edge lists and Matrix Market files."""

import bz2
import gzip
import io
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import zarr

from import_support import import_text, run_import, stored
from matchsieve.importing.tables import text
from matchsieve.importing.text import decoding
from matchsieve_workers.errors import InputError

SHARED = Path(__file__).parents[3] / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")

CLEAN = ",x,y\nZoë,1.5,\nb,0,-1234.5\n"
BANNER = "%%MatrixMarket matrix "
AB, XY = ["a", "b"], ["x", "y"]
SQUARE = [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        bz2.compress(CLEAN.encode(), 1),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n"),
        CLEAN.replace(",", "\t"),
        "Costs, 2024\n\nname;x;y\nZoë;1,5;#n/a\n;;\nb;0;-1.234,5\n",
        "sep=|\n|x|y\nZoë|1.5|NULL\nb|+0|\N{MINUS SIGN}1234.5",
        ',Costs,,\n,,,\n,,x,y\n,Zoë,1.5,\n,b,0,"-1,234.5"\n',
        '"x" "y"\n"Zoë" 1.5 NA\n"b" 0 -1234.5\n',
        "name , x , y\n# checked\n Zoe\N{COMBINING DIAERESIS} , 1.5 , nan\n\nb, 0, -1.2345E3\n",
    ],
    ids=lambda content: ascii(content)[:30],
)
@pytest.mark.parametrize("small_bytes", [0, 1000], ids=["Arrow", "lists"])
def test_saved_forms_read_like_the_clean_file(tmp_path, monkeypatch, content, small_bytes):
    monkeypatch.setattr(text, "_SMALL_BYTES", small_bytes)
    assert import_text(tmp_path, content) == ([[1.5, None], [0, -1234.5]], ["Zoë", "b"], XY)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1,2\n3,4\n", (SQUARE, None, None)),
        ("Costs,\n,\n1,2\n3,4\n,\n", (SQUARE, None, None)),
        ("7", ([[7]], None, None)),
        ("1 INF\n-Inf 4\n", ([[1, np.inf], [-np.inf, 4]], None, None)),
        ("# x,y\n1.5,2\n3,4\n", ([[1.5, 2], [3, 4]], None, XY)),
        (",x,y\n7,1,2\n9,3,4\n", (SQUARE, ["7", "9"], XY)),
        (",7,9\nNA,1,2\nb,3,4\n", (SQUARE, ["NA", "b"], ["7", "9"])),
        ("0.5,1,2\n3,4,5\n", ([[0.5, 1, 2], [3, 4, 5]], None, None)),
        ("row,col,weight\n1,0,0\n0,1,5\n", ([[None, 5], [0, None]], None, None)),
        ("cost,note,to,from\n1,ok,x,a\n,,y,b\n", ([[1, None], [None, None]], AB, XY)),
        ("a;x;1,5\nb;y;2\n", ([[1.5, None], [None, 2]], AB, XY)),
        ("0,1,2\na,x,1\n", ([[1]], ["a"], ["x"])),
        ("row,col,w\n10,1,1\n9,1,2\n", ([[2], [1]], ["9", "10"], ["1"])),
        ("é,x,1\ne\N{COMBINING ACUTE ACCENT},y,2\n", ([[1, 2]], ["é"], XY)),
    ],
)
def test_clear_files_need_no_option(tmp_path, content, expected):
    assert import_text(tmp_path, content) == expected


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (",0,1\n0,1,2\n1,3,4\n", "--labels both", (SQUARE, ["0", "1"], ["0", "1"])),
        ("0,1\n1,2\n3,4\n", "--labels columns", (SQUARE, None, ["0", "1"])),
        ("id,x,y,z\n7,1,2,3\n", "--labels both", ([[1, 2, 3]], ["7"], [*XY, "z"])),
        ("a,1,2,3\nb,4,5,6\n", "--labels rows", ([[1, 2, 3], [4, 5, 6]], AB, None)),
        (",x\na,1\nTotal,1\n", "--labels both", ([[1], [1]], ["a", "Total"], ["x"])),
        ("1,1,5\n0,0,6\n", "--layout matrix", ([[1, 1, 5], [0, 0, 6]], None, None)),
        ("1,1,5\n3,1,6\n", "--layout edges --index-base 1", ([[5], [None], [6]], ["1", "2", "3"], ["1"])),
        ("1,234;2\n3;4\n", "--decimal comma", ([[1.234, 2], [3, 4]], None, None)),
        ('"1,234",2\n3,4\n', "--decimal point", ([[1234, 2], [3, 4]], None, None)),
        ("1.234;2\n3;4\n", "--decimal comma", ([[1234, 2], [3, 4]], None, None)),
        ("1,2\n,\n3,4\n", "--skip-empty", (SQUARE, None, None)),
        ("1,2\n,\n3,4\n", "--keep-empty", ([[1, 2], [None, None], [3, 4]], None, None)),
        ("1,2\n3,-\n", "--missing -", ([[1, 2], [3, None]], None, None)),
        (",x\nЮлия,1\n".encode("cp1251"), "--encoding cp1251", ([[1]], ["Юлия"], ["x"])),
        *(
            ("a,x,2\na,x,1\na,x,7\na,x,3\n", f"--duplicates {rule}", ([[weight]], ["a"], ["x"]))
            for rule, weight in {"min": 1, "max": 7, "sum": 13, "first": 2, "last": 3}.items()
        ),
    ],
)
def test_ambiguous_files_name_the_option_that_settles_them(tmp_path, content, options, expected):
    with pytest.raises(InputError, match=options.split()[0]):
        import_text(tmp_path, content)
    assert import_text(tmp_path, content, options) == expected


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.csv", "1,2\n\n3,0x10\n", r"m.csv, line 3, cell 2: '0x10' is not a number"),
        ("m.csv", "1,2\n3,1e999\n", "line 2, cell 2: '1e999' is too large"),
        ("m.csv", "1,2,3,4\n1,2,3,4\n1,2\n", "line 3: 2 cell"),
        ("m.csv", "1,2\n1,2\n1,2,3\n", "line 3: 3 cells"),
        ("m.csv", "1,2,3\n1,2\n1,2\n", "line 1: 3 cells"),
        ("m.csv", "1,2\n1O,2\n3,4\n", "'1O' among the numbers"),
        ("m.csv", "1,5;2,5\n3.5;4\n", "line 2, cell 1: '3.5' does not fit"),
        ("m.csv", "a,x,1\nb,x,1\na,x,2\n", r"\(a, x\) in lines 1 and 3"),
        ("m.csv", ",x\nZoë,1\n".encode() + b"\xe9,2\n", "mix encodings"),
        ("m.csv", "", "holds no weights"),
        ("m.csv.gz", gzip.compress(b"1,2\n" * 99, mtime=0)[:-9], "Cannot read"),
        ("m.mtx", BANNER + "coordinate real general\n2 2 1\n1 1 1x", "line 3, cell 3"),
        ("m.mtx", BANNER + "coordinate real general\n2 2 1\n0 1 1\n", "not an index from 1 to 2"),
        ("m.mtx", BANNER + "coordinate real general\n2 2 999999999\n1 1 1\n", "and holds 1"),
        ("m.mtx", BANNER + "coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", "lines 3 and 4"),
        ("m.mtx", BANNER + "array real general\n9000000 9000000\n1\n", "past the limit"),
        ("m.mtx", BANNER + "coordinate complex general\n1 1 1\n1 1 1 1\n", "complex"),
    ],
)
def test_faults_are_located_and_leave_no_dataset(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        import_text(tmp_path, content, name=name)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("extremes", [(2**63 - 1, -(2**63)), (2**64 - 1, 2**63), (2**53 + 1, 0)])
@pytest.mark.parametrize("template", ["{},\n0,{}\n", "a,x,{}\nb,x,0\nb,y,{}\n"])
def test_integers_stay_exact_beside_forbidden_pairs(tmp_path, template, extremes):
    assert import_text(tmp_path, template.format(*extremes))[0] == [[extremes[0], None], [0, extremes[1]]]


def test_floats_are_rounded_correctly(tmp_path):
    random = np.random.default_rng(0)
    values = (random.random((40, 40)) * 10.0 ** random.integers(-300, 300, (40, 40))).tolist()
    assert import_text(tmp_path, "\n".join(",".join(map(repr, row)) for row in values))[0] == values


@pytest.mark.parametrize("last", [0.5, 2**64 - 1, -3])
def test_a_late_batch_can_change_the_type(tmp_path, monkeypatch, last):
    monkeypatch.setattr(decoding, "_BATCH_CHARACTERS", 40)
    labels = [f"two\nlines {index}" for index in range(30)]
    content = (
        ",x,y\n" + "".join(f'"{label}",{index},\n' for index, label in enumerate(labels)) + f"z,1,{last}"
    )
    cells = [[index, None] for index in range(30)] + [[1, last]]
    assert import_text(tmp_path, content) == (cells, [*labels, "z"], XY)


def test_lookalike_ids_are_pointed_out(tmp_path):
    (tmp_path / "m.csv").write_text("Bob,x,1\nbob,y,2\n")
    assert "'Bob' and 'bob' look alike" in run_import(tmp_path / "m.csv", tmp_path / "out")["notes"][0]


@pytest.mark.parametrize("values", [[[1, 2, 3], [4, 5, 6]], [[1.5, 2], [2, 0]], [[0, 2], [-2, 0]]])
def test_matrix_market_arrays(tmp_path, values):
    file = io.BytesIO()
    scipy.io.mmwrite(file, np.array(values))
    assert import_text(tmp_path, file.getvalue(), name="m.mtx")[0] == values


def test_only_chunks_with_edges_are_written(tmp_path):
    entries = "coordinate real skew-symmetric\n200000 200000 1\n200000 1 1.5D3\n"
    (tmp_path / "m.mtx").write_text(BANNER + entries)
    run_import(tmp_path / "m.mtx", tmp_path / "out")
    array = zarr.open_array(tmp_path / "out" / "m")
    assert (array[-1, 0], array[0, -1], array.nchunks_initialized) == (1500, -1500, 2)


@needs_shared
@pytest.mark.parametrize("name", ["LFAT5", "karate", "lp_afiro", "west0067", "zenios"])
def test_suitesparse_files_agree_with_scipy(tmp_path, name):
    path = SHARED / "mtx" / f"{name}.mtx"
    (matrix,) = run_import(path, tmp_path / "out")["matrices"]
    values, expected = zarr.open_array(tmp_path / "out" / name)[:], scipy.io.mmread(path)
    np.testing.assert_array_equal(values[expected.row, expected.col], expected.data)
    assert matrix["forbidden_cells"] == values.size - expected.nnz


@needs_shared
def test_near_ties_agree_with_numpy(tmp_path):
    path = SHARED / "lap" / "cost_eps.csv.gz"
    run_import(path, tmp_path / "out")
    assert stored(tmp_path / "out", "cost_eps")[0] == np.loadtxt(path, delimiter=",").tolist()
