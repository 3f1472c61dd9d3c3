from hypothesis import given
from hypothesis import strategies as st

from streamer.transports.mqtt.packets import Framer, publication


@given(st.lists(st.sampled_from([0, 1, 121, 122, 123, 16_380, 200_000]), max_size=5), st.data())
def test_framing_does_not_depend_on_how_the_bytes_arrive(sizes, data):
    sent = [b"\x20\x02\0\0", *(publication(b"t", b"x" * size, 7, retain=False, v5=True) for size in sizes)]
    stream = b"".join(sent)
    starts = [sum(map(len, sent[:number])) for number in range(len(sent))]
    near_headers = [start + step for start in starts for step in range(4)]
    cuts = sorted(data.draw(st.sets(st.integers(0, len(stream)) | st.sampled_from([0, *near_headers]))))
    framer = Framer(payload_bytes=20_000)
    pieces = [stream[start:stop] for start, stop in zip([0, *cuts], [*cuts, None], strict=True)]
    got = [buffer[start:end] for piece in pieces for buffer, start, _, end in framer.feed(piece)]
    for packet, whole in zip(got, sent, strict=True):
        assert (
            packet == whole
            if len(whole) < 20_000
            else whole.startswith(packet) and 20_000 < len(packet) < 160_000
        )
