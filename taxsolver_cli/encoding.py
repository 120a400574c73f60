"""Detects the Unicode encoding of a text file, for specs and data alike."""

import codecs

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def detect_encoding(raw: bytes, declared: str | None = None) -> str | None:
    """The encoding by the byte-order mark, else as declared, else UTF-16 if every other byte is zero, else None."""
    if known := next((name for mark, name in BYTE_ORDER_MARKS.items() if raw.startswith(mark)), declared):
        return known
    # Text in another script has few zeros, so its first two characters are also tried alone.
    for start in (raw[:2000], raw[:4]):
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 20:
            return "utf-16-be" if even > odd else "utf-16-le"
    return None
