"""From a file, as any editor saved it, to text."""

import codecs
import contextlib
import logging
import re
from pathlib import Path

from arcnc_net.errors import InputError
from arcnc_net.topology.limits import MAX_FILE_BYTES
from arcnc_net.topology.spelling import quoted

log = logging.getLogger(__name__)

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an old Office file. Save it as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it",
    b"BZh91AY": "compressed with bzip2. Unpack it",
    b"\xfd7zXZ": "compressed with xz. Unpack it",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"{\\rtf": "rich text. Save it as plain text",
}
# Emacs's and Python's comment on one of the first two lines, or XML's declaration.
_DECLARATION = re.compile(
    rb"(?:[^\n]*\n)??[ \t]*(?:#|<\?xml)[^\n]*?\b(?:en)?coding[:=][ \t\"']*([\w.-]{1,40})"
)
_CODE_PAGE = re.compile(r"cp\d+|iso(8859|2022).*|utf-8|koi8.*|mac-.*|shift_jis.*|euc_.*|gb.*|big5.*|tis-620")

# Western words never hold four accented letters in a row; words in other scripts do. Comments do not matter.
_OTHER_SCRIPT = re.compile(r"^[^#\n]*?(?=[^\0-\x7f]{4})[^\0-\x7f]{0,3}[\udc80-\udcff]", re.MULTILINE)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_ADVICE = "Save the file as UTF-8, or name its code page in a first line such as `# coding: cp1251`."


def read_text(path: str | Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """Reads once and never seeks, so `path` may be a pipe."""
    try:
        with open(path, "rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    return decode(data, str(path), most_bytes)


def decode(data: bytes, origin: str, most_bytes: int = MAX_FILE_BYTES) -> str:
    """Text with \\n for every line end. `origin` names the file in messages."""
    if len(data) > most_bytes:
        raise InputError(f"{origin}: the file is larger than the limit of {most_bytes >> 20} MiB.")
    if kind := next((kind for mark, kind in _BINARY.items() if data.startswith(mark)), None):
        raise InputError(f"{origin}: this is {kind}.")
    marked = _marked_encoding(data)
    text = _decode_as(marked, data, origin) if marked else _decode_unmarked(data, origin)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{origin}:{line}: a zero byte. This is not a text file.")
    # DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, the zero bytes of the first character give a wide encoding away.
    if data[:3] == b"\0\0\0":
        return "utf-32-be"
    if data[1:4] == b"\0\0\0":
        return "utf-32-le"
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else None


def _decode_unmarked(data: bytes, origin: str) -> str:
    # UTF-8 outranks a declaration: other text is hardly ever valid UTF-8, and declarations go stale.
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode()
    if b"\0" in data:
        raise InputError(f"{origin}: this is not a text file.")
    declaration = _DECLARATION.match(data[:1000])
    if declaration and (code_page := _code_page(declaration[1].decode(), origin)) != "utf-8":
        return _decode_as(code_page, data, origin)
    return _decode_western(data, origin)


def _decode_western(data: bytes, origin: str) -> str:
    """Each byte that is not part of UTF-8 as Windows-1252, so that a file which mixes the two reads well."""
    text = data.decode(errors="surrogateescape")
    if foreign := _OTHER_SCRIPT.search(text):
        line = text.count("\n", 0, foreign.start()) + 1
        raise InputError(f"{origin}:{line}: this is neither UTF-8 nor Windows-1252. {_ADVICE}")
    first = next(re.finditer("[\udc80-\udcff]", text))
    line = text.count("\n", 0, first.start()) + 1
    log.warning("%s:%d: not UTF-8, so read as Windows-1252. Do names look wrong? %s", origin, line, _ADVICE)
    return text.translate(_WINDOWS_1252)


def _code_page(name: str, origin: str) -> str:
    try:
        known = codecs.lookup(name).name
    except LookupError:
        known = ""
    # Python's codecs also hold compressors and escape schemes.
    if not _CODE_PAGE.fullmatch(known):
        raise InputError(f"{origin}: cannot read the file as {quoted(name)}. Save it as UTF-8.")
    return known


def _decode_as(encoding: str, data: bytes, origin: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(f"{origin}:{line}: this is not valid {encoding}. Save the file as UTF-8.") from None
