import re
import uuid

import numpy as np
import pytest
import tifffile

from redve_cli.files.images import read_picture, write_picture
from tests.cli.support import redve
from tests.files.support import QUICK

NO_DATA = (42113, "s", 0, "-9999", True)


def ground(keys=1):
    """Pixels of 30 m; ``keys`` is 1 if a pixel is an area, and 2 if it is a point."""
    return [
        (33550, "d", 3, (30.0, 30.0, 0.0), True),
        (33922, "d", 6, (0.0, 0.0, 0.0, 5e5, 4e6, 0.0), True),
        (34735, "H", 8, (1, 1, 0, 1, 1025, 0, 1, keys), True),
    ]


def doubled(picture):
    return picture.with_pixels([page.pixels.repeat(2, 0).repeat(2, 1) for page in picture.pages])


def test_overviews_and_masks_are_not_pages_and_are_made_again(tmp_path, noise):
    scene, valid = noise((32, 48), np.float32), np.ones((32, 48), bool)
    scene[:4], valid[:, :6] = -9999, False
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        writer.write(scene, extratags=[*ground(), NO_DATA], metadata=None)
        writer.write(valid, subfiletype=4, photometric="mask", metadata=None)
        writer.write(scene[::2, ::2], subfiletype=1, metadata=None)
    picture = read_picture(tmp_path / "a.tif")
    (page,) = picture.pages
    np.testing.assert_array_equal(page.acquisition.missing, (scene == -9999) | ~valid)

    new = np.where(scene == -9999, scene, 7)
    assert not write_picture(tmp_path / "b.tif", picture.with_pixels([new]))
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        _, mask, overview = tiff.pages
        np.testing.assert_array_equal(mask.asarray(), valid)
        assert overview.is_reduced and overview.nodata == -9999
        assert (overview.asarray()[:2] == -9999).all() and (overview.asarray()[2:, 3:] == 7).all()


@pytest.mark.parametrize(("keys", "tie"), [(1, 0.0), (2, 0.5)])
def test_an_enlarged_map_covers_the_same_ground(tmp_path, noise, keys, tie):
    tifffile.imwrite(tmp_path / "a.tif", noise((8, 9), np.uint16), extratags=ground(keys))
    write_picture(tmp_path / "b.tif", doubled(read_picture(tmp_path / "a.tif")), scale=2)
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        tags = tiff.pages.first.tags
        assert tags[33550].value == (15, 15, 0)
        assert tags[33922].value == (tie, tie, 0, 5e5, 4e6, 0)


def test_an_ome_uuid_names_the_new_file(tmp_path, noise, copy):
    old, stack = uuid.UUID(int=7).urn, noise((2, 8, 9), np.uint16)
    xml = (
        f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
        f'UUID="{old}"><Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" '
        'Type="uint16" SizeX="9" SizeY="8" SizeZ="2" SizeC="1" SizeT="1"><Channel ID="Channel:0"/>'
        f'<TiffData IFD="0" PlaneCount="2"><UUID FileName="a.ome.tif">{old}</UUID></TiffData>'
        "</Pixels></Image></OME>"
    )
    tifffile.imwrite(tmp_path / "a.ome.tif", stack, description=xml, metadata=None)
    picture = read_picture(tmp_path / "a.ome.tif")
    write_picture(tmp_path / "b.ome.tif", picture.with_pixels(list(stack // 2)))
    with tifffile.TiffFile(tmp_path / "b.ome.tif") as tiff:
        np.testing.assert_array_equal(tiff.series[0].asarray(), stack // 2)
        described = tiff.ome_metadata
    assert 'FileName="b.ome.tif"' in described and old not in described
    assert len(set(re.findall(r"urn:uuid:[-\w]+", described))) == 1


def test_an_enlarged_ome_stack_keeps_its_axes_and_its_extent(tmp_path, noise):
    described = {"axes": "ZCYX", "PhysicalSizeX": 0.2, "PhysicalSizeZ": 0.5}
    tifffile.imwrite(tmp_path / "a.ome.tif", noise((5, 2, 8, 9), np.uint16), metadata=described)
    write_picture(tmp_path / "b.ome.tif", doubled(read_picture(tmp_path / "a.ome.tif")), scale=2)
    with tifffile.TiffFile(tmp_path / "b.ome.tif") as tiff:
        assert (tiff.series[0].axes, tiff.series[0].shape) == ("ZCYX", (5, 2, 16, 18))
        assert 'PhysicalSizeX="0.1"' in tiff.ome_metadata
        assert 'PhysicalSizeZ="0.5"' in tiff.ome_metadata


@pytest.mark.parametrize(("kind", "axes"), [("imagej", "TZCYX"), ("ome", "CTZYX")])
def test_each_page_knows_its_volume_depth_and_channel(tmp_path, kind, axes):
    sizes = [{"T": 2, "Z": 5, "C": 3}[axis] for axis in axes[:3]]
    at = dict(zip(axes, np.indices(sizes), strict=False))
    marks = (100 * at["T"] + 10 * at["Z"] + at["C"]).astype(np.uint8)
    stack = np.tile(marks[..., None, None], (6, 7))
    tifffile.imwrite(tmp_path / "a.tif", stack, metadata={"axes": axes}, **{kind: True})
    volumes = {}
    for page in read_picture(tmp_path / "a.tif").pages:
        mark, place = int(page.pixels[0, 0]), page.acquisition
        assert (place.depth, place.channel) == (mark // 10 % 10, mark % 10)
        volumes.setdefault(place.stack, set()).add((mark // 100, mark % 10))
    assert [len(members) for members in volumes.values()] == [1] * 6


@pytest.mark.parametrize(("dtype", "blank"), [("u2", 0), ("f4", -9999), ("f4", np.nan)])
def test_no_data_is_each_bands_own(tmp_path, dtype, blank):
    scene = np.full((24, 24, 3), 20000, dtype)
    scene[10, 10, 1] = 30000  # A spike, which the median lowers.
    scene[8:14, 8:14, 0] = scene[:2] = blank
    no_data = (42113, "s", 0, str(blank), True)
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        writer.write(scene, photometric="rgb", extratags=[no_data], metadata=None)
        writer.write(scene[::4, ::4], photometric="rgb", subfiletype=1, metadata=None)
    assert redve(f"deblur {tmp_path}/a.tif {QUICK} --psf box:3 --color rgb").exit_code == 0
    result, overview = (tifffile.imread(tmp_path / "a.restored.tif", key=key) for key in (0, 1))

    def holes(pixels):
        return np.isnan(pixels) | (pixels == blank)

    np.testing.assert_array_equal(holes(result), holes(scene))
    assert result[10, 10, 1] != 30000
    assert holes(overview)[2, 2].tolist() == [True, False, False]
    for red in (result[..., 0], overview[..., 0]):
        np.testing.assert_allclose(red[~holes(red)], 20000, rtol=0.01)
