"""Whatever gives a size or a place in pixels follows them."""

import struct
from xml.dom import minidom

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.files.support import enlarged, jpeg_bytes

EXIF, FOCAL_X, FOCAL_Y, SUBJECT_AREA, SUBJECT_LOCATION = 34665, 41486, 41487, 37396, 41492

XMP = """<x:xmpmeta xmlns:x="x" xmlns:rdf="r" xmlns:tiff="t" xmlns:exif="e" xmlns:mwg-rs="m"
 xmlns:stDim="d" xmlns:stArea="a" xmlns:GPano="g" xmlns:iptc="i"><rdf:Description
 tiff:Orientation="{}" tiff:XResolution="300/1" tiff:YResolution="145/2"
 GPano:FullPanoWidthPixels="40"><exif:FocalPlaneXResolution>5000/3</exif:FocalPlaneXResolution>
<mwg-rs:Regions><mwg-rs:AppliedToDimensions stDim:w="20" stDim:h="10" stDim:unit="pixel"/>
<mwg-rs:Area stArea:x="0.25" stArea:y="0.1" stArea:w="0.2" stArea:h="0.05"
 stArea:unit="normalized"/></mwg-rs:Regions>
<iptc:RegionBoundary iptc:rbUnit="pixel" iptc:rbX="3"/>
<iptc:RegionBoundary iptc:rbUnit="relative" iptc:rbY="0.5"/>
<exif:SubjectLocation><rdf:Seq><rdf:li>5</rdf:li><rdf:li>2</rdf:li></rdf:Seq></exif:SubjectLocation>
</rdf:Description></x:xmpmeta>"""


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_exif_subject_and_sensor_pitch_follow_the_pixels(tmp_path, suffix, orientation):
    pixels, exif = np.zeros((24, 40), np.uint8), Image.Exif()
    pixels[4:9, 7:16], exif[274] = 255, orientation
    exif[EXIF] = {
        FOCAL_X: 100,
        FOCAL_Y: 150,
        SUBJECT_AREA: (11, 6, 9, 5),
        SUBJECT_LOCATION: (11, 6),
    }
    Image.fromarray(pixels).save(tmp_path / f"a{suffix}", exif=exif.tobytes())
    with Image.open(enlarged(tmp_path / f"a{suffix}")[0]) as result:
        tags = result.getexif().get_ifd(EXIF)
        rows, columns = np.nonzero(np.asarray(result) > 128)
    area = (columns.mean(), rows.mean(), np.ptp(columns) + 1, np.ptp(rows) + 1)
    np.testing.assert_allclose(tags[SUBJECT_AREA], area, atol=0.5)
    np.testing.assert_allclose(tags[SUBJECT_LOCATION], area[:2], atol=0.5)
    assert (tags[FOCAL_X], tags[FOCAL_Y]) == ((200, 300) if orientation < 5 else (300, 200))


def enlarged_xmp(path, orientation):
    Image.new("L", (20, 10)).save(path, xmp=XMP.format(orientation).encode())
    elements = minidom.parseString(Image.open(enlarged(path)[0]).info["xmp"])
    elements = elements.getElementsByTagName("*")
    values = {name: value for each in elements for name, value in each.attributes.items()}
    values["items"] = [each.firstChild.data for each in elements if each.tagName == "rdf:li"]
    return values | {e.tagName: e.firstChild.data for e in elements if "Focal" in e.tagName}


def test_xmp_resolutions_and_regions_are_scaled(tmp_path):
    expected = {"tiff:XResolution": "600/1", "tiff:YResolution": "145/1", "items": ["10", "4"]}
    expected |= {"exif:FocalPlaneXResolution": "10000/3", "GPano:FullPanoWidthPixels": "80"}
    expected |= {"stDim:w": "40", "stDim:h": "20", "stArea:x": "0.25", "stArea:w": "0.2"}
    expected |= {"iptc:rbX": "6", "iptc:rbY": "0.5"}
    values = enlarged_xmp(tmp_path / "a.jpg", 1)
    assert {name: values[name] for name in expected} == expected


def test_a_face_region_turns_with_the_picture(tmp_path):
    expected = {"stDim:w": "20", "stDim:h": "40", "tiff:XResolution": "145/1"}
    expected |= {"stArea:x": "0.9", "stArea:y": "0.25", "stArea:w": "0.05", "stArea:h": "0.2"}
    values = enlarged_xmp(tmp_path / "a.jpg", 6)
    assert {name: values[name] for name in expected} == expected


def test_photoshops_resolution_is_scaled_and_its_guides_dropped(tmp_path, noise, copy):
    def resource(kind, data, name=b"\0\0"):
        return (
            b"8BIM" + kind.to_bytes(2) + name + len(data).to_bytes(4) + data + bytes(len(data) % 2)
        )

    caption = resource(1028, b"\x1c\x02\x78\0\x04dusk", b"\x02ab\0")
    resolution = resource(1005, struct.pack(">IHHIHH", 300 << 16, 1, 2, 150 << 16, 1, 2))
    segment = b"Photoshop 3.0\0" + caption + resource(1032, bytes(21)) + resolution
    (tmp_path / "a.jpg").write_bytes(jpeg_bytes(noise(), (0xFFED, segment)))
    assert segment in copy(tmp_path / "a.jpg")[0].read_bytes()
    target, (warning,) = enlarged(tmp_path / "a.jpg")
    resources = Image.open(target).info["photoshop"]
    assert "guides" in warning and set(resources) == {1005, 1028} and b"dusk" in resources[1028]
    assert (resources[1005]["XResolution"], resources[1005]["YResolution"]) == (600, 300)


def test_an_imagej_origin_stays_on_its_point(tmp_path, noise):
    origin = {"xorigin": 3.5, "yorigin": -2.0, "zorigin": 4.0}
    tifffile.imwrite(tmp_path / "a.tif", noise((8, 9)), imagej=True, metadata=origin)
    with tifffile.TiffFile(enlarged(tmp_path / "a.tif")[0]) as tiff:
        assert [tiff.imagej_metadata[name] for name in origin] == [7, -4, 4]
