"""A user's file as bytes and as text: the size limit and the encoding, decided in one place."""

import codecs
from pathlib import Path

from buildings.data.spec import how_to_set
from buildings.errors import InputError, suggest

MAX_FILE_MB = 100

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    """The whole file, or an `InputError` if it is absent, empty or over the size limit."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if not path.exists():
            others = [p.name for p in path.parent.glob("*") if p.suffix == path.suffix]
            hint = suggest(path.name, sorted(others)) if others else "Check the path."
            raise InputError(f"{path}: there is no such file. {hint}")
        with path.open("rb") as stream:
            too_big = path.stat().st_size > MAX_FILE_MB * 10**6
            data = b"" if too_big else stream.read(MAX_FILE_MB * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read: {error.strerror}.") from None
    if too_big or len(data) > MAX_FILE_MB * 10**6:
        raise InputError(
            f"{path}: the file is over the limit of {MAX_FILE_MB} MB. "
            "Keep only the period and the columns you need."
        )
    if not data.strip():
        raise InputError(f"{path}: the file is empty. Download or export it again.")
    return data


def decode(data: bytes, path: Path, encoding: str | None, notes: list[str]) -> str:
    """The text of `data`, with plain line ends and no byte-order mark."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(
            f"{path}: {encoding!r} is not a text encoding. Use a name such as utf-8 or cp1252."
        ) from None
    except UnicodeError as error:
        if chosen:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{path}, line {line}: the text is not {chosen}. Save the file as UTF-8, "
                f"or name its encoding, as in {how_to_set('encoding', 'cp1252')}."
            ) from None
        text = data.decode("cp1252", errors="replace")
        notes.append("The text is not UTF-8 and was read as Windows-1252 (Latin-1).")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text or data.startswith(b"\x1f\x8b"):
        raise InputError(
            f"{path}: this is not a text file. If it is compressed, unpack it; "
            "otherwise export it as text."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > 0.4 * len(head):
            return name
    return None
