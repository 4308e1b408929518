import struct

import numpy as np
import pytest

from redve_cli.errors import ImageError
from redve_cli.files.frames import open_frames

av = pytest.importorskip("av")
COLOURS = np.array([[[200, 40, 30], [30, 180, 60]], [[20, 60, 220], [235, 235, 235]]], "u1")
CHART = COLOURS.repeat(16, 0).repeat(24, 1)


def write(path, frames, codec, pixels, turn=0, options=None, **context):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options)
        stream.width, stream.height, stream.pix_fmt = frames[0].width, frames[0].height, pixels
        for name, value in context.items():
            setattr(stream.codec_context, name, value)
        if turn:
            stream.set_display_rotation(turn)
        for frame in (*frames, None):
            container.mux(stream.encode(frame))
    return path


def read(path):
    reader = open_frames([path], 10**6)
    pixels = [page.pixels for _, page in reader.pages(set(range(reader.count)))]
    assert not reader.is_damaged()
    return pixels


@pytest.mark.parametrize(("matrix", "code"), [("ITU601", 6), ("ITU709", 1)])
@pytest.mark.parametrize(("span", "number"), [("MPEG", 1), ("JPEG", 2)])
@pytest.mark.parametrize(("pixels", "white"), [("yuv444p", 255), ("yuv444p10le", 65535)])
def test_matrix_range_and_depth_are_honoured(tmp_path, matrix, code, span, number, pixels, white):
    frame = av.VideoFrame.from_ndarray(CHART, "rgb24")
    frame = frame.reformat(format=pixels, dst_colorspace=matrix, dst_color_range=span)
    (found,) = read(
        write(tmp_path / "a.mkv", [frame], "ffv1", pixels, colorspace=code, color_range=number)
    )
    assert np.iinfo(found.dtype).max == white
    assert found * (255 / white) == pytest.approx(CHART, abs=2.5)


def test_it_is_turned_upright(tmp_path):
    frames = [av.VideoFrame.from_ndarray(CHART, "rgb24")]
    (found,) = read(write(tmp_path / "a.mov", frames, "png", "rgb24", turn=90))
    assert np.array_equal(found, np.rot90(CHART))


def test_fields_are_not_left_combed(tmp_path):
    frames = []
    for n in range(5):
        woven = np.zeros((64, 96, 3), np.uint8)
        woven[0::2, 16 * n : 16 * n + 8] = woven[1::2, 16 * n + 8 : 16 * n + 16] = 255
        frames.append(av.VideoFrame.from_ndarray(woven, "rgb24"))
    options = {"crf": "1", "x264-params": "tff=1"}
    found = read(write(tmp_path / "a.mp4", frames, "libx264", "yuv420p", options=options))
    assert len(found) == 5
    assert np.abs(np.diff(found[2][8:-8].astype(int), axis=0)).max() < 30


@pytest.mark.parametrize("order", "<>")
def test_ser_is_read_in_either_byte_order(tmp_path, order):
    frames = (np.arange(3 * 16 * 24).reshape(3, 16, 24) * 37).astype(f"{order}u2")
    header = b"LUCAM-RECORDER" + struct.pack("<7i", 0, 0, 0, 24, 16, 16, 3) + bytes(136)
    (tmp_path / "a.ser").write_bytes(header + frames.tobytes())
    assert np.array_equal(read(tmp_path / "a.ser"), frames)


def test_sound_alone_is_named(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("pcm_s16le", 8000, layout="mono")
        sound = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
        sound.sample_rate = 8000
        container.mux(stream.encode(sound))
    with pytest.raises(ImageError, match="no video stream"):
        read(tmp_path / "a.mkv")


def test_a_playlist_cannot_name_another_file(tmp_path):
    write(tmp_path / "a.mov", [av.VideoFrame.from_ndarray(CHART, "rgb24")], "png", "rgb24")
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile a.mov\n")
    with pytest.raises(ImageError, match="no video"):
        read(tmp_path / "list.mp4")
