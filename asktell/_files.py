"""Telling a file's encoding, and writing a file whole or not at all."""

import codecs
import json
import os
import secrets
import shutil
from pathlib import Path


def encoding_of(data: bytes) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark; or else Windows' Western one."""
    if (encoding := json.detect_encoding(data)) != "utf-8":
        return encoding
    decoder, chunk = codecs.getincrementaldecoder(encoding)(), 1 << 20
    try:
        for start in range(0, len(data), chunk):
            decoder.decode(data[start : start + chunk], final=start + chunk >= len(data))
    except UnicodeDecodeError:
        return "cp1252"
    return encoding


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """After a crash the file has its old contents or the new, never a part."""
    target = Path(path).resolve()  # through a link, not over it
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
