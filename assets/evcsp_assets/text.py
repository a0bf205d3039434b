"""Text as people save and type it: encodings, numbers, flags, times and dates.

A parser raises ValueError with the cause; its caller adds the file and the place.
"""

import codecs
import datetime as dt
import difflib
import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from evcsp_assets import limits
from evcsp_assets.errors import InputError

# UTF-32's mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Another code page read as Western European shows as runs of accents, or as signs inside words.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][\x81\x8d\x8f\x90\x9d¢-¦¨¬¯±³¶¸¹¼-¿×÷†‡ˆ‰‹›˜ƒ„‚]+[A-Za-z]")
PADDING = " \t\r\n\u00a0\u202f\u3000\u200b\ufeff\x1a"

_TRUE = {"1", "1.0", "true", "t", "yes", "y", "x", "on", "✓", "✔", "ja", "j", "oui", "si", "sí", "sì", "sim", "tak"}
_TRUE |= {"wahr", "waar", "vrai", "verdadero", "vero"}
_FALSE = {"0", "0.0", "false", "f", "no", "n", "-", "off", "nee", "nein", "nej", "nei", "non", "não", "nie"}
_FALSE |= {"falsch", "onwaar", "faux", "falso"}
_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september"]
_MONTHS += ["october", "november", "december"]
_CLOCK = re.compile(
    r"(?:(?P<days>\d)(?: days?,? |\.(?=\d+:)))?(?P<h>\d{1,3})"
    r"(?:(?P<mark>[:.hu])(?P<m>\d\d)?(?:[:.m](?P<s>\d\d)(?:[.,]0+)?s?)?)? ?(?:(?P<half>[ap])\.?(?: ?m\.?)?|h|uhr)?",
    re.ASCII,
)


def unicode_encoding(start: bytes) -> str:
    """The form of Unicode that a file's first bytes show."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:200:2], start[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8-sig"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


STRAY_BYTES = "evcsp-stray-bytes"
"""A decoder's way with errors: take the bytes for Western letters pasted into the file."""
codecs.register_error(STRAY_BYTES, _as_western)


def guess_code_page(sample: bytes) -> str:
    """For text that is not Unicode. Nothing in such a file names its code page, so callers give a notice."""
    mixed = sample.decode("utf-8", errors="replace")
    if len(mixed) - len(mixed.encode("ascii", errors="ignore")) >= 2 * mixed.count("\ufffd") > 0:
        return "utf-8"  # with a few stray bytes
    western = sample.decode("cp1252", errors="replace")
    if "\ufffd" not in western and not _GARBLED.search(western):
        return "cp1252"
    from charset_normalizer import from_bytes

    accented = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    pages = [*(f"cp{number}" for number in (*range(1250, 1258), 850, 874)), "mac_roman"]
    # East Asian text cannot do without these bytes, which hold no common Cyrillic or Greek letter.
    if re.search(rb"[\x81-\xa7\xa9-\xb2\xb4-\xb7\xb9-\xbe]", accented):
        pages += ["cp932", "cp949", "cp950", "gbk", "big5"]
    best = from_bytes(accented, cp_isolation=pages).best()
    return best.encoding if best else "latin-1"


def decode(raw: bytes) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed."""
    encoding, guessed = unicode_encoding(raw), None
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise ValueError(f"it starts as {encoding.upper()} but is damaged at byte {error.start}") from None
        raw = raw.removeprefix(codecs.BOM_UTF8)
        guessed = guess_code_page(raw)
        text = raw.decode(guessed, errors=STRAY_BYTES)
    text = text.rstrip("\x00\x1a").lstrip("\ufeff")
    if "\x00" in text:
        raise ValueError("it is not a text file")
    return text, guessed


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a file")
        if (size := path.stat().st_size) > limits.TABLE_BYTES:
            raise InputError(f"{path}: {size:,} bytes is over the limit of {limits.TABLE_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path) -> str:
    """A file in any encoding, with any line ends."""
    try:
        return re.sub(r"\r+\n?", "\n", decode(read_bytes(path))[0])
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _plain(text: str) -> str:
    """Lower case, with full-width digits and odd spaces made ordinary."""
    return " ".join(unicodedata.normalize("NFKC", text).strip(PADDING).lower().replace("−", "-").split())


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number proves; None for `1,234` and for numbers without one."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", text):
        return None
    found = re.fullmatch(r"[-+]?[\d.,' \u00a0\u202f]*([.,])\d+([eE][-+]?\d+)?", text)
    return found[1] if found else None


def parse_number(text: str, decimal: str = ".") -> float:
    """`decimal` is the mark that the rest of the file uses. `1,234` with the other mark is refused as ambiguous."""
    plain = _plain(text).lstrip("'")
    if re.fullmatch(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?", plain):
        plain = re.sub(r"[ '’]", "", plain)
    if either := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", plain):
        if either[1] != decimal:
            whole, part = plain.replace(either[1], ""), plain.replace(either[1], decimal)
            raise ValueError(f"{text!r} could mean {whole} or {part}; write one of those")
    elif grouped := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", plain):
        plain = plain.replace(grouped[1], "")
    plain = plain.replace(",", ".")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", plain) or not math.isfinite(float(plain)):
        raise ValueError(f"{text!r} is not a number")
    return float(plain)


def parse_flag(text: str) -> bool:
    plain = _plain(text).replace(",", ".")
    plain = re.sub(r"(?<=\.0)0+$", "", plain)
    if plain not in _TRUE | _FALSE:
        raise ValueError(f"{text!r} is neither yes nor no; write 1 or 0")
    return plain in _TRUE


def parse_clock(text: str) -> int:
    """Seconds of the service day, which may pass 24:00."""
    # A spreadsheet shows 25:10 as ten past one on the first day of its calendar.
    plain = re.sub(r"^1900-01-0(\d)[ t]", r"\1 days ", _plain(text).lstrip("'"))
    found = _CLOCK.fullmatch(re.sub(r"^1899-12-3[01][ t]", "", plain))
    if not found or not (found["m"] or found["half"] or found["mark"] == "h") or (found["s"] and not found["m"]):
        raise ValueError(f"{text!r} is not a time; write it as 6:05 or 25:10:00")
    if found["mark"] == "." and found["h"] in ("0", "1") and not (found["s"] or found["half"]):
        raise ValueError(f"{text!r} could be a time or a fraction of a day; write it with a colon")
    days, hours, minutes, seconds = (int(found[part] or 0) for part in ("days", "h", "m", "s"))
    if minutes > 59 or seconds > 59 or hours >= limits.CLOCK_HOURS or (found["half"] and hours > 12):
        raise ValueError(f"{text!r} is not a time: its hours, minutes or seconds are out of range")
    if found["half"]:
        hours = hours % 12 + (12 if found["half"] == "p" else 0)
    return (days * 24 + hours) * 3600 + minutes * 60 + seconds


def format_clock(seconds: int) -> str:
    """HH:MM:SS, as in GTFS."""
    whole = abs(int(seconds))
    return f"{'-' if seconds < 0 else ''}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"


def parse_date(text: str) -> dt.date:
    plain = re.sub(r"[ t]0?0:00(:00(\.0+)?)?z?$", "", _plain(text))
    plain = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", "", plain)
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", plain)
    parts = list(compact.groups()) if compact else re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)", "", plain))
    numbers = [part for part in parts if part.isdigit() and len(part) <= 4]
    named = [i + 1 for part in parts for i, month in enumerate(_MONTHS) if len(part) >= 3 and month.startswith(part)]
    readings: set[tuple[int, ...]] = set()
    if len(parts) == 3 and len(numbers) == 2 and named:
        day, year = sorted(numbers, key=len)
        readings = {(int(year), named[0], int(day))} if len(year) == 4 else set()
    elif len(parts) == len(numbers) == 3:
        a, b, c = map(int, numbers)
        if len(numbers[0]) == 4:
            readings = {(a, b, c)}
        elif len(numbers[2]) == 4:
            # Only the day comes first where dots are used.
            readings = {(c, b, a)} if "." in plain else {(c, b, a), (c, a, b)}
    dates = sorted(date for reading in readings if (date := _real_date(*reading)))
    if len(dates) == 2:
        raise ValueError(f"{text!r} could mean {dates[0]} or {dates[1]}; write one of those")
    if not dates:
        raise ValueError(f"{text!r} is not a date; write it as year-month-day, such as 2026-01-31")
    return dates[0]


def _real_date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None


def folded(name: str) -> str:
    """The same for names that differ only in letter case, width or spacing."""
    return _plain(name).casefold()


def known_spellings(names: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For each name that is not known, the one known name that it is another spelling of, if any."""
    alike: dict[str, set[str]] = {}
    for name in known:
        alike.setdefault(folded(name), set()).add(name)
    found = {name: alike.get(folded(name), set()) for name in names}
    return {name: min(others) for name, others in found.items() if len(others) == 1 and name not in others}


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message on an unknown name; empty if nothing is close."""
    by_case = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_case, n=1, cutoff=0.7)
    return f"; did you mean {by_case[close[0]]!r}?" if close else ""


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
