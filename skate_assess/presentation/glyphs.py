"""Names in scripts that the figures' font lacks, such as Chinese, Japanese and Korean."""

import io
import warnings
from functools import cache

from matplotlib import font_manager
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text


class LegibleFigure(Figure):
    """A figure that finds an installed font for each name, or warns that there is none."""

    illegible: tuple[str, ...] = ()
    """The labels that the last drawing could not show in full."""

    def draw(self, renderer: RendererBase) -> None:
        for axes in self.axes:  # labels of categories are set only when asked for
            axes.get_xticklabels(), axes.get_yticklabels()
        labels = [text for text in self.findobj(Text) if not text.get_text().isascii()]
        warned = self.illegible  # a figure is drawn more than once
        self.illegible = tuple(dict.fromkeys(t.get_text() for t in labels if not _given_fonts(t)))
        for label in (label for label in self.illegible if label not in warned):
            message = (
                f"No installed font has the characters of '{label}', so figures show boxes in "
                "their place. Install one, such as Noto Sans CJK, and clear Matplotlib's cache."
            )
            warnings.warn(message, stacklevel=1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """Without this, a notebook that has not used pyplot shows only the figure's name."""
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=100)
        return stream.getvalue()


def _given_fonts(text: Text) -> bool:
    """Add to a label the fonts that it needs. False if some character is in none."""
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    lacking = [c for c in text.get_text() if c.isprintable() and not own.get_char_index(ord(c))]
    families = [_family_with(character) for character in lacking]
    if found := [family for family in families if family]:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *found])))
    return all(families)


@cache
def _family_with(character: str) -> str | None:
    for font in font_manager.fontManager.ttflist:
        # The Last Resort font has a box for every character.
        if font.style == "normal" and "resort" not in font.name.casefold():
            try:
                if font_manager.get_font(font.fname).get_char_index(ord(character)):
                    return font.name
            except (OSError, RuntimeError):  # removed or broken since Matplotlib listed it
                continue
    return None
