import contextlib
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from redve_cli.errors import ImageError
from redve_cli.files.psf_text import read_text_kernel

KERNEL = [[0.5, 1.25, 0], [2, -0.125, 3], [0, 4, 0.75]]
CSV = "0.5,1.25,0\n2,-0.125,3\n0,4,0.75\n"


def numbered(first, form="{}"):
    return "".join(f"{form.format(n)},{row}\n" for n, row in enumerate(CSV.split(), first))


def listed(header, form, first=0, kernel=KERNEL):
    lines = [
        form.format(index=index, x=x + first, y=y + first, value=value)
        for index, ((y, x), value) in enumerate(np.ndenumerate(kernel))
    ]
    return "\n".join([header, *lines])


def read(text, encoding="utf-8"):
    return read_text_kernel(io.BytesIO(text.encode(encoding))).tolist()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    assert read(f"Größe 3\n{CSV}".replace("\n", newline), encoding) == KERNEL


@pytest.mark.parametrize(
    "text",
    [
        *(CSV.replace(",", gap) for gap in (" ", "\t", ";", ", ", " , ", "|", "\xa0", " \t ")),
        *(CSV.replace(",", gap).replace(".", ",") for gap in (" ", "\t", ";")),
        CSV.replace("\n", ",,\n,,,,\n\n"),
        CSV.replace("-", "\N{MINUS SIGN}"),
        CSV.replace("1.25", "1.25E+00").replace("0.75", "7.5D-1").replace("0.5", "+.5"),
        f"# 3, 3\n% measured\n{CSV}# end",
        f"sep=,\nMy kernel,,\nc0,c1,c2\n{CSV}",
        ",0.5,1.25,0\n,2,-0.125,3\n,0,4,0.75",
        '"0,5","1,25",0\n"2","-0,125",3\n0,4,"0,75"',
        ",0,1,2\n0,0.5,1.25,0\n1,2,-0.125,3\n2,0,4,0.75",
        '"","V1","V2","V3"\n"1",0.5,1.25,0\n"2",2,-0.125,3\n"3",0,4,0.75',
        "top,0.5,1.25,0\nmid,2,-0.125,3\nlow,0,4,0.75",
        "0,1,2\n0.5,1.25,0.0\n2.0,-0.125,3.0\n0.0,4.0,0.75",
        "0.5 1.25 0;\n2 -0.125 3;\n0 4 0.75",
        "k = [0.5 1.25 0; 2 -0.125 3; 0 4 0.75];",
        f"```csv\n{CSV}```\n",
        *(numbered(first) for first in (0, 1, -1)),
        numbered(1, "{}.000e+00"),
        "row,a,b,c\n" + numbered(1),
        "0,1,2,3\n" + numbered(1),
        "y/x,-1,0,1\n" + numbered(-1),
        ("0,1,2\n" + numbered(0)).replace(",", "  "),
        "1.0,2.0,3.0\n" + CSV,
        listed("x,y,value", "{x},{y},{value}"),
        listed("# Y X Intensity", "{y} {x} {value}"),
        listed("weight;col;row", "{value};{x};{y}", first=1),
        listed("X (px)\tY (px)\tPSF", "{x}\t{y}\t{value}", first=-1),
        listed(",i,j,v", "{index},{y},{x},{value}"),
        listed("n,dx,dy,v", "{index},{x}e-1,{y}e-1,{value}", first=-1),
        str(KERNEL),
        repr(np.array(KERNEL)),
        np.array2string(np.array(KERNEL), max_line_width=16),
    ],
)
def test_tables_as_people_save_them(text):
    assert read(text) == KERNEL


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1", [[1]]),
        ("1\n2\n1", [[1], [2], [1]]),
        ("0,1,2\n1,2,1\n2,1,0", [[0, 1, 2], [1, 2, 1], [2, 1, 0]]),
        ("a,b\n1,5\n2,6\n1,7", [[1, 5], [2, 6], [1, 7]]),
        ("x,y,z\n1,2,1\n2,4,2\n1,2,1", [[1, 2, 1], [2, 4, 2], [1, 2, 1]]),
        ("0 0 0.5\n0 1 0.25\n0 0 0.25", [[0, 0, 0.5], [0, 1, 0.25], [0, 0, 0.25]]),
        ("1 2 1\n4 8 4\n6 12 6\n4 8 4", [[1, 2, 1], [4, 8, 4], [6, 12, 6], [4, 8, 4]]),
        (",x,y\n0,5,1\n1,2,6", [[5, 1], [2, 6]]),
        ("1 2 3 4", [[1, 2, 3, 4]]),
        ("1\n2\n3\n4", [[1], [2], [3], [4]]),
        ("[1 5; 2 6; 3 7]", [[1, 5], [2, 6], [3, 7]]),
        ("x y value\n0 0 2\n1 -1 1", [[0, 0, 1], [0, 2, 0], [0, 0, 0]]),
        ("0,0,1\n0,1,2\n1,0,2\n1,1,5", [[1, 2], [2, 5]]),
        ("1,250;0,5", [[1.25, 0.5]]),
    ],
)
def test_numbers_are_not_taken_for_labels(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no table"),
        ("hello", "no table"),
        ("1 2 3\n\n4 5", "line 3 has 2"),
        ("1,2,3\n4,,6", "line 2, column 2.*empty"),
        (",1,2\n4,5,6", "line 1, column 1.*empty"),
        ("O.1 2 3\n4 5 6", "line 1.*'O.1'"),
        ("x 2 3\n4 5 6\nTotal 4 7 9", "line 1.*'x'"),
        ("1,2\n#DIV/0!,3", "line 2.*DIV"),
        ("1,2\n3,4\nTotal,6", "line 3.*Total"),
        ("1_0 2", "1_0"),
        ("1 2\N{SUPERSCRIPT TWO}", "column 2"),
        ("0,25\n0,5\n0,25", "one number or two"),
        ("900\t1,250", "line 1.*'1,250'"),
        ("0,5;1.250", "line 1.*'1.250'"),
        ("[[1, 2], [3, 4]", "brackets"),
        ("1,5\n2,6\n3,7", "row numbers, or .* values"),
        ("1 .1 .2\n2 .3 .3\n3 .2 .9", "row numbers, or .* values"),
        ("1 2 3 4\n5 9 9 5\n5 9 9 5", "column numbers, or .* values"),
        (listed("", "{x},{y},{value}"), "x, y, value or row, column, value"),
        (listed("", "{index},{x},{y},{value}"), "x, y, value or row, column, value"),
        ("0 0 .5\n1 2 .25\n-1 0 .25", "list of pixels, or .* 3 wide"),
        ("x,y,v\n0,0,1\n0,1,2\n0,0,3\n1,1,1", "more than once"),
        ("x,y,value\n0,0,\n1,0,\n0,1,\n1,1,", "'value' is empty"),
        ("x,y\n0,0\n1,0\n0,1\n1,1", "0 values each"),
        ("x,y,v\n4,4,1\n5,6,2", "centre"),
        ("x,y,v\n0,0,1\n1,0,1\n2.5,0,1", "evenly"),
        ("x,y,v\n0,0,1\n1,0,1\n-1e9,0,1", "too many"),
        pytest.param("1 " * 2049, "too many", id="just too wide"),
        pytest.param("1 " * 5000, "too many columns", id="wide"),
        pytest.param("1\n" * 5000, "too many rows", id="tall"),
    ],
)
def test_doubtful_tables_are_refused_with_their_line(text, cause):
    with pytest.raises(ImageError, match=cause):
        read(text)


def test_a_list_may_be_longer_than_a_table(noise):
    kernel = noise((65, 63)).tolist()
    assert read(listed("x y value", "{x} {y} {value}", kernel=kernel)) == kernel


@settings(max_examples=400)
@given(st.text("0123.,,;\t \n\n\r\"'-+e#%[]|a\xa0\ufeff\x0c\u0663", max_size=24))
def test_any_text_is_a_table_or_a_clear_error(text):
    with contextlib.suppress(ImageError):
        assert np.array(read(text)).ndim == 2


COUNTS = np.arange(1, 10).reshape(3, 3) * 130


def counted(heading, ending=""):
    lines = (f"{x},{y},{count}{ending}\n" for (y, x), count in np.ndenumerate(COUNTS))
    return heading + "".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        counted("x,y,value\npx,px,ADU\n"),
        counted("x,y,I\npx,px,ADU\n"),
        counted("x,y,value,error\n", ",0.5"),
        counted("x,y,Intensity (ADU),note\n", ",checked"),
        ",0.0,1.0,2e0\n0.0,130,260,390\n1.0,520,650,780\n2.0,910,1040,1170\n",
    ],
)
def test_units_other_columns_and_labels_with_points_are_passed_over(text):
    assert read(text) == COUNTS.tolist()


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("130;260;390\n520;1.650;780\n910;1.040;170\n", "a decimal or a number of thousands"),
        (counted("", ",0.5"), "2 values each, or a kernel 4 wide"),
        (counted("x,y,red,blue\n", ",0.5"), "2 values each, or a kernel 4 wide"),
        ("".join(f"{x},{y},\n" for y, x in np.ndindex(3, 3)), "0 values each, or a kernel 2 wide"),
    ],
)
def test_thousands_with_points_and_lists_of_other_widths_are_refused(text, readings):
    with pytest.raises(ImageError, match=readings):
        read(text)
