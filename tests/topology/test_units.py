import random

import pytest

from arcnc_net.errors import InputError
from arcnc_net.topology import units

SPELLINGS = [
    (
        units.parse_bandwidth,
        50e6,
        ["50Mbit", "50 Mbit/s", "50mbps", "50Mb/s", "5e7bit", "6.25MB/s", "50\xa0MBit"],
    ),
    (units.parse_bandwidth, 8192, ["8Kibit", "1KiB/s", "1024 bytes/s", "8_192 bps"]),
    (units.parse_duration, 0.005, ["5ms", "5 MS", "0.005s", "5e-3 s", "5000us", "5000µs", "５ｍｓ"]),
    (units.parse_duration, 120, ["2m", "2 min", "120 seconds"]),
    (units.parse_duration, 0, ["0", "0ms", "-0"]),
    (units.parse_fraction, 0.001, ["0.1%", "0.1 %", "1e-3", ".001"]),
    (units.parse_fraction, 1, ["100%"]),
    (units.parse_size, 20_000_000, ["20MB", "20 mb", "20M", "2e7"]),
    (units.parse_size, 65536, ["64KiB", "65536B"]),
    (units.parse_address, ("::1", 7001), ["[::1]:7001"]),
    (units.parse_address, ("node_1.example.org", 80), ["node_1.example.org:80"]),
]


@pytest.mark.parametrize(("parse", "value", "texts"), SPELLINGS)
def test_spellings(parse, value, texts):
    assert [parse(text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("parse", "text", "advice"),
    [
        (units.parse_fraction, "5", "5% or 0.05"),
        (units.parse_fraction, "1", "1% or 100%"),
        (units.parse_fraction, "101%", "more than 100%"),
        (units.parse_fraction, "0,5%", "with a point"),
        (units.parse_fraction, "nan", "not a fraction"),
        (units.parse_duration, "10", "10ms or 10s"),
        (units.parse_duration, "-1ms", "negative"),
        (units.parse_duration, "1e999s", "too large"),
        (units.parse_duration, "5 furlongs", "not a duration"),
        (units.parse_bandwidth, "50", "50Mbit"),
        (units.parse_bandwidth, "50M", "50Mbit or 50MB/s"),
        (units.parse_bandwidth, "50MB", "50Mbit or 50MB/s"),
        (units.parse_bandwidth, "50MBPS", "50Mbit or 50MB/s"),
        (units.parse_bandwidth, "0", "leave it out"),
        (units.parse_size, "1.5", "whole number"),
        (units.parse_size, "1Mbit", "not a size"),
        (units.parse_address, "::1:7001", r"\[::1\]:7001"),
        (units.parse_address, "host", "HOST:PORT"),
        (units.parse_address, "host:65536", "1 to 65535"),
        (units.parse_address, "10.0.0.256:1", "not a host name"),
        (units.parse_address, "a..b:1", "not a host name"),
    ],
)
def test_what_is_wrong_or_ambiguous_gets_advice(parse, text, advice):
    with pytest.raises(InputError, match=advice):
        parse(text)


def test_formats_read_back_exactly():
    print("seed 1")
    rng = random.Random(1)
    for _ in range(500):
        fraction = rng.random() * 10 ** -rng.randrange(12)
        assert units.parse_fraction(units.format_fraction(fraction)) == fraction
        assert units.parse_duration(units.format_duration(fraction * 60)) == fraction * 60
        assert units.parse_bandwidth(units.format_bandwidth(fraction * 1e12)) == fraction * 1e12
        size = int(fraction * 1e12)
        assert units.parse_size(units.format_size(size)) == size


def test_formats_round_on_request():
    assert units.format_bandwidth(91_234_567.8, digits=3) == "91.2Mbit"
    assert units.format_size(999_999, digits=3) == "1MB"
    assert units.format_duration(0.0025) == "2.5ms"
