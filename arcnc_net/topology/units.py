"""Quantities with units. Each `format_x` writes what `parse_x` reads back as the very same number."""

import ipaddress
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address
from arcnc_net.topology.spelling import quoted

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(\D*)")
_LONGEST_QUANTITY = 400  # the smallest float, written out
_LARGEST = Decimal("1e18")

_PREFIXES: dict[str, int] = {
    "": 1,
    **{letter: 1000**power for power, letter in enumerate("kmgt", 1)},
    **{letter + "i": 1024**power for power, letter in enumerate("kmgt", 1)},
}
_BANDWIDTH_UNIT = re.compile(r"([kmgt]i?|)(bits?|bytes?|b|)(ps|/s|/sec|)", re.IGNORECASE)
_SIZE_UNIT = re.compile(r"([kmgt]i?|)(bytes?|b|)", re.IGNORECASE)
_SECONDS = {
    name: Decimal(seconds)
    for seconds, names in {
        "1e-9": "ns nsec nanosecond nanoseconds",
        "1e-6": "us μs usec μsec microsecond microseconds",
        "1e-3": "ms msec msecs millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "m min mins minute minutes",
        "3600": "h hour hours",
    }.items()
    for name in names.split()
}
_HOST_NAME = re.compile(r"(?!-)[\w-]{1,63}(\.[\w-]{1,63})*\.?")


def _split(text: str, what: str) -> tuple[Decimal, str]:
    """A number that is not negative, and the unit after it."""
    plain = unicodedata.normalize("NFKC", text).strip().replace("\N{MINUS SIGN}", "-")
    plain = re.sub(r"(?<=\d)_(?=\d)", "", plain)
    match = _QUANTITY.fullmatch(plain) if len(plain) <= _LONGEST_QUANTITY else None
    if match is None:
        comma = " Write decimals with a point, and thousands with no separator."
        raise InputError(f"{quoted(text)} is not {what}.{comma if re.search(r'[0-9],[0-9]', plain) else ''}")
    number = Decimal(match[1])
    if number < 0:
        raise InputError(f"{quoted(text)} is negative.")
    if number > _LARGEST:
        raise InputError(f"{quoted(text)} is too large.")
    return abs(number), match[2].replace(" ", "")


def _digits(number: Decimal) -> str:
    return f"{number.normalize():f}"


def parse_integer(text: str, lowest: int, highest: int) -> int:
    what = f"a whole number from {lowest:,} to {highest:,}"
    number, unit = _split(text, what)
    # In much of the world 1.000 is a thousand.
    if unit or number != int(number) or not lowest <= number <= highest or text.endswith(".000"):
        raise InputError(f"{quoted(text)} is not {what}.")
    return int(number)


def parse_number(text: str, lowest: float, highest: float, what: str = "a number") -> float:
    what += f" from {lowest:,} to {highest:,}"
    number, unit = _split(text, what)
    if unit or not lowest <= number <= highest:
        raise InputError(f"{quoted(text)} is not {what}.")
    return float(number)


def parse_bandwidth(text: str) -> float:
    """Bit/s. `mbps` is megabits, as everywhere but in tc."""
    what = "a bandwidth, such as 50Mbit"
    number, unit = _split(text, what)
    match = _BANDWIDTH_UNIT.fullmatch(unit)
    if match is None or match[1].lower() not in _PREFIXES:
        raise InputError(f"{quoted(text)} is not {what}.")
    if number == 0:
        raise InputError("a bandwidth of 0 carries nothing. For no limit, leave it out.")
    prefix, base, per_second = match.groups()
    digits = _digits(number)
    if not unit:
        raise InputError(f"{quoted(text)} has no unit. Write {digits}bit, {digits}kbit or {digits}Mbit.")
    if not base or (base == "B" and not per_second.islower()):
        raise InputError(
            f"{quoted(text)} could be bits or bytes. Write {digits}{prefix}bit or {digits}{prefix}B/s."
        )
    in_bytes = base == "B" or base.lower().startswith("byte")
    return float(number * _PREFIXES[prefix.lower()] * (8 if in_bytes else 1))


def parse_duration(text: str) -> float:
    """Seconds."""
    what = "a duration, such as 5ms or 2s"
    number, unit = _split(text, what)
    if not unit and number:
        raise InputError(f"{quoted(text)} has no unit. Write {_digits(number)}ms or {_digits(number)}s.")
    seconds = _SECONDS.get(unit.lower() or "s")
    if seconds is None:
        raise InputError(f"{quoted(text)} is not {what}.")
    return float(number * seconds)


def parse_fraction(text: str) -> float:
    """A percentage, or a bare number below 1."""
    what = "a fraction, such as 1% or 0.01"
    number, unit = _split(text, what)
    if unit.lower() not in ("", "%", "percent"):
        raise InputError(f"{quoted(text)} is not {what}.")
    if number > 100:
        raise InputError(f"{quoted(text)} is more than 100%.")
    if not unit and number >= 1:
        other = "100%" if number == 1 else _digits(number / 100)
        raise InputError(f"{quoted(text)} is ambiguous. Write {_digits(number)}% or {other}.")
    return float(number / 100 if unit else number)


def parse_seconds(text: str) -> float:
    """A duration, in which a bare number is seconds."""
    return parse_duration(text + "s" if text[-1:].isdigit() else text)


def parse_timeout(text: str) -> float:
    if not (seconds := parse_seconds(text)):
        raise InputError("a timeout must be above 0.")
    return seconds


def as_seconds(name: str, value: float | str) -> float:
    """For a Python argument, which may be spelt as on the command line."""
    try:
        return parse_seconds(value) if isinstance(value, str) else value
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def parse_size(text: str) -> int:
    """Bytes. MB is 10⁶ of them, and MiB is 2²⁰."""
    what = "a size, such as 20MB or 64KiB"
    number, unit = _split(text, what)
    match = _SIZE_UNIT.fullmatch(unit)
    if match is None or match[1].lower() not in _PREFIXES:
        raise InputError(f"{quoted(text)} is not {what}.")
    if not unit and number != int(number):
        raise InputError(f"{quoted(text)} is not a whole number of bytes.")
    return round(number * _PREFIXES[match[1].lower()])


def parse_time_or_size(text: str) -> tuple[float, None] | tuple[None, int]:
    """Seconds or bytes, as the unit says."""
    what = "a time or a size, such as 50ms or 64kB"
    number, unit = _split(text, what)
    if unit.lower() in ("", "m"):
        raise InputError(
            f"{quoted(text)} could be a time or a size. Write {_digits(number)}ms or {_digits(number)}kB."
        )
    if unit.lower() in _SECONDS:
        return parse_duration(text), None
    if _SIZE_UNIT.fullmatch(unit):
        return None, parse_size(text)
    raise InputError(f"{quoted(text)} is not {what}.")


def parse_address(text: str) -> Address:
    """HOST:PORT, with an IPv6 address in brackets."""
    match = re.fullmatch(r"(?:\[([^\]\s]+)\]|([^:\[\]]+)):([0-9]+)", text.strip())
    if match is None:
        raise InputError(f"{quoted(text)} is not HOST:PORT, such as 10.0.0.1:7001 or [::1]:7001.")
    bracketed, host, port = match.groups()
    if len(port) > 5 or not 1 <= int(port) <= 65535:
        raise InputError(f"{quoted(text)}: a port is a number from 1 to 65535.")
    try:
        if bracketed:
            ipaddress.IPv6Address(bracketed)
        elif re.fullmatch(r"[\d.]+", host):
            ipaddress.IPv4Address(host)
        elif not _HOST_NAME.fullmatch(host) or len(host.encode("idna")) > 254:
            raise ValueError(host)
    except ValueError:
        raise InputError(f"{quoted(bracketed or host)} is not a host name or an IP address.") from None
    return Address(bracketed or host, int(port))


def _format(value: float, units: Sequence[tuple[str, int]], digits: int | None) -> str:
    """`value` in the first unit, a power of ten, that it fills; else in the last."""
    number = Decimal(str(value) if digits is None else f"{value:.{digits}g}")
    unit, power = next((unit for unit in units if number.scaleb(-unit[1]) >= 1), units[-1])
    return _digits(number.scaleb(-power)) + unit


def format_number(number: float) -> str:
    return _digits(Decimal(str(number)))


def format_bandwidth(bits_per_second: float, digits: int | None = None) -> str:
    """Exact, or rounded to `digits` significant digits; so are the others."""
    return _format(bits_per_second, (("Gbit", 9), ("Mbit", 6), ("kbit", 3), ("bit", 0)), digits)


def format_duration(seconds: float, digits: int | None = None) -> str:
    return _format(seconds, (("s", 0), ("ms", -3)), digits)


def format_fraction(fraction: float, digits: int | None = None) -> str:
    return _format(fraction, (("%", -2),), digits)


def format_size(size: int, digits: int | None = None) -> str:
    return _format(size, (("GB", 9), ("MB", 6), ("kB", 3), ("B", 0)), digits)
