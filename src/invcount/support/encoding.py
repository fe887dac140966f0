"""Telling the encoding of a text from its first bytes."""

import codecs
import re

# The mark of UTF-32 LE begins with that of UTF-16 LE.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SNIFF_BYTES = 2**14


def encoding_of(head: bytes) -> str | None:
    """The encoding of the text that starts with these bytes, or None if it is not text.

    Every legacy code page is read as Windows-1252. They agree on digits and on the names that
    we recognise, and a number with any other character in it is refused.
    """
    head = head[:_SNIFF_BYTES]
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head[:1024])) > 2:
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
