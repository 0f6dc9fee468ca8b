"""Saving figures, and keeping users' names as text in them."""

import io
import logging
import warnings
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from emca.errors import InputError
from emca.saving import PathLike, write_atomically

log = logging.getLogger("emca")
FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")


def as_text(name: str) -> str:
    """Return the text escaped, since Matplotlib sets $...$ as mathematics."""
    return name.replace("$", r"\$")


def format_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"a picture's name must end in .{', .'.join(FORMATS)} or .html", path)
    return suffix


def rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    _find_glyphs(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=120)
    return buffer.getvalue()


def _find_glyphs(figure: Figure) -> None:
    """Give names in other scripts any installed font that has their letters, or else warn."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    written = "".join(dict.fromkeys("".join(text.get_text() for text in texts))).replace("\n", "")
    missing = _lacking(font_manager.findfont(font_manager.FontProperties()), written)
    families = []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        # Last Resort has every character, as a box.
        is_plain = font.weight == 400 and font.style == "normal" and "Last" not in font.name
        if missing and is_plain and (rest := _lacking(font.fname, missing)) != missing:
            missing = rest
            families.append(font.name)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if missing:
        log.warning(
            f"no installed font has {missing[:20]!r}, so the picture shows boxes; install one "
            "such as Noto Sans, or draw a page (.html), which uses the browser's fonts"
        )


def _lacking(font_file: str, characters: str) -> str:
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # removed since Matplotlib listed it
        return characters
    return "".join(c for c in characters if not font.get_char_index(ord(c)))


def save(figure: Figure, path: PathLike) -> None:
    write_atomically(path, rendered(figure, format_of(path)))
