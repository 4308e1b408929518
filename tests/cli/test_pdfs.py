"""PDFs as the input and the output."""

import io
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import redve_cli
from tests.cli.support import records, redve, tree
from tests.scenes import grainy, portrait, psnr

pikepdf = pytest.importorskip("pikepdf")
SHARP = portrait(96)
CONTENT = b"q 96 0 0 96 0 0 cm /Form Do Q BT 3 Tr (hidden text) Tj ET"


def embedded(pdf, data, filter, space="/DeviceRGB", bits=8):
    entries = {"/Subtype": "/Image", "/ColorSpace": space, "/Filter": filter}
    names = {key: pikepdf.Name(value) for key, value in entries.items()}
    return pdf.make_stream(data, names | {"/Width": 96, "/Height": 96, "/BitsPerComponent": bits})


def document(path="a.pdf", is_signed=False, **options):
    pdf, jpeg = pikepdf.new(), io.BytesIO()
    Image.fromarray(SHARP).save(jpeg, "JPEG", quality=20)
    pictures = {
        "/Grainy": embedded(pdf, zlib.compress(grainy(SHARP, 12).tobytes()), "/FlateDecode"),
        "/Clean": embedded(pdf, zlib.compress(SHARP.tobytes(), 1), "/FlateDecode"),
        "/Fax": embedded(pdf, zlib.compress(bytes(96 * 12)), "/FlateDecode", "/DeviceGray", 1),
    }
    inner = {"/XObject": {"/Blocky": embedded(pdf, jpeg.getvalue(), "/DCTDecode")}}
    pictures["/Form"] = pdf.make_stream(b"/Blocky Do", Subtype=pikepdf.Name.Form, Resources=inner)
    page = pdf.add_blank_page(page_size=(96, 120))
    page.Resources, page.Contents = {"/XObject": pictures}, pdf.make_stream(CONTENT)
    with pdf.open_outline() as outline:
        outline.root.append(pikepdf.OutlineItem("First", 0))
    if is_signed:
        field = pdf.make_indirect(pikepdf.Dictionary(V={"/ByteRange": [0, 1, 2, 3]}))
        pdf.Root.AcroForm = {"/Fields": [field], "/SigFlags": 3}
    pdf.save(path, **options)


def shown(picture):
    return np.asarray(pikepdf.PdfImage(picture).as_pil_image())


def test_damaged_pictures_are_mended_in_place_and_all_else_is_kept():
    document()
    (record,) = records(redve("restore a.pdf --json").stdout)
    assert {"noise", "compression"} == set(record["found"])
    assert record["warnings"] == ["A picture on page 1 was kept as it is: it has 1-bit samples."]
    with pikepdf.open("a.pdf") as before, pikepdf.open("a.restored.pdf") as after:
        old, new = (one.pages[0].Resources.XObject for one in (before, after))
        assert np.array_equal(shown(new.Grainy), redve_cli.restore(shown(old.Grainy)).image)
        blocky, mended = (one.Form.Resources.XObject.Blocky for one in (old, new))
        assert psnr(shown(mended), SHARP) > psnr(shown(blocky), SHARP) + 0.7
        assert len(mended.read_raw_bytes()) < 3 * len(blocky.read_raw_bytes())
        for name in ("/Clean", "/Fax"):
            assert new[name].read_raw_bytes() == old[name].read_raw_bytes()
        assert after.pages[0].Contents.read_bytes() == CONTENT
        assert after.open_outline().root[0].title == "First"
        assert after.check_pdf_syntax() == []


def test_enlarging_keeps_the_size_of_the_page():
    document()
    assert redve("superres a.pdf -o b.pdf").exit_code == 0
    with pikepdf.open("b.pdf") as pdf:
        assert shown(pdf.pages[0].Resources.XObject.Clean).shape == (192, 192, 3)
        assert list(pdf.pages[0].MediaBox) == [0, 0, 96, 120]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"is_signed": True}, "is signed"),
        ({"encryption": pikepdf.Encryption("owner", "user")}, "is encrypted"),
        ({"encryption": pikepdf.Encryption("owner", "")}, "is encrypted"),
    ],
)
def test_a_signed_or_encrypted_one_is_refused(options, message):
    document(**options)
    before, done = tree(), redve("restore a.pdf")
    assert (done.exit_code, message in done.stderr, tree()) == (1, True, before)


def test_another_kind_of_file_and_a_missing_extra_are_named(monkeypatch):
    Path("a.pdf").write_text("Dear reader")
    assert "as a PDF" in redve("restore a.pdf").stderr
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert 'pip install ".[pdf]"' in redve("restore a.pdf").stderr
