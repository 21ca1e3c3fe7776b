"""Text that a console or a redirect in any code page can take."""

import locale
import sys
import unicodedata

_SPELLINGS = {
    "σ": " sigma", "µ": "u", "μ": "u", "±": "+-", "·": "*", "×": "x", "−": "-", "–": "-",
    "⟩": ">", "⟨": "<", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "√": "sqrt ", "χ": "chi",
    "θ": "theta", "φ": "phi", "π": "pi", "∞": "inf", "²": "^2", "⁻": "-", "†": "^dag",
    "Λ": "Lambda", "λ": "lambda", "Σ": "sum",
}  # fmt: skip


def for_console(text: str) -> str:
    """The text, with what standard output or a plain `open` cannot encode spelled in ASCII."""
    encodings = {getattr(sys.stdout, "encoding", None) or "utf-8", locale.getpreferredencoding()}
    odd = [c for c in set(text) if not all(_can_encode(c, encoding) for encoding in encodings)]
    return text.translate({ord(character): _in_ascii(character) for character in odd})


def _can_encode(character: str, encoding: str) -> bool:
    try:
        return bool(character.encode(encoding))
    except (UnicodeError, LookupError):
        return character.isascii()


def _in_ascii(character: str) -> str:
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(character) or bare or ascii(character)[1:-1]
