"""The one place that opens users' files, however they were saved."""

import codecs
from pathlib import Path

from rlss_hw.config import limits
from rlss_hw.errors import InputError

UNREADABLE = "\ufffd"
"""Stands for a byte of an unknown code page. Harmless in a comment, refused in a value."""

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    try:
        if not path.exists():
            raise InputError(f"{path}: there is no such file. Check its name and folder.")
        if not path.is_file():
            raise InputError(f"{path}: this is a folder or a device. Name a file.")
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its name and rights.") from None
    if len(data) > most:
        raise InputError(f"{path}: larger than the limit of {most >> 20} MiB. Thin it out.")
    return data


def read_text(path: Path, most: int = limits.FILE_BYTES) -> str:
    """The file's text, with plain spaces and line feeds."""
    data = read_bytes(path, most)
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text (YAML or CSV, UTF-8).")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def write_text(path: Path, text: str, *, overwrite: bool) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        if path.is_file() and not overwrite:
            raise InputError(f"{path} already exists. Choose another name, or add --force.") from None
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def beside(config: Path, name: str) -> Path:
    """The file that a config names. Backslashes and `~` work everywhere."""
    name = name.replace("\\", "/")
    return Path.home() / name[2:] if name.startswith("~/") else config.parent / name


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each ASCII character.
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if data[0:4:2] == b"\0\0" else "utf-8"
