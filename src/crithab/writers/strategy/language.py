"""Words, numbers and coordinates in English or in French. No French is made up: what has no source stays English."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

MARK = "[EN]"


@dataclass(frozen=True)
class Language:
    """`glossary` is by the English in lower case, or None for English itself."""

    code: str
    glossary: Mapping[str, str] | None = None

    def words(self, english: str, own: str = "") -> str:
        """`own` is the user's French. A list is translated if every item of it can be.

        >>> french().words("Spawning, nursery and cover"), french().words("Nesting and cover")
        ('Frai, alevinage, abri', 'Nesting and cover [EN]')
        """
        if self.glossary is None or not (english or own):
            return english
        if found := own or self.glossary.get(english.casefold()):
            return found[0].upper() + found[1:] if english[:1].isupper() else found
        items = [self.glossary.get(item) for item in re.split(r",? and |, ", english.casefold())]
        return ", ".join(map(str, items)).capitalize() if all(items) else f"{english} {MARK}"

    def number(self, value: float, decimals: int) -> str:
        """With the language's separators of thousands and decimals.

        >>> ENGLISH.number(1234.5, 2), french().number(1234.5, 2).split()
        ('1,234.50', ['1', '234,50'])
        """
        text = f"{value:,.{decimals}f}"
        return text if self.glossary is None else text.replace(",", "\N{NO-BREAK SPACE}").replace(".", ",")

    def coordinates(self, longitude: float, latitude: float) -> str:
        """As the order SOR/2018-156 writes them."""
        west = "W" if self.glossary is None else "O"
        return f"{self._angle(latitude, 'N', 'S')}; {self._angle(longitude, 'E', west)}"

    def _angle(self, degrees: float, positive: str, negative: str) -> str:
        minutes, thousandths = divmod(round(abs(degrees) * 3_600_000), 60_000)
        text = f"{minutes // 60}°{minutes % 60:02}\N{PRIME}{thousandths / 1000:06.3f}\N{DOUBLE PRIME}"
        side = negative if degrees < 0 else positive
        return f"{text} {side}" if self.glossary is None else text.replace(".", ",") + side


ENGLISH = Language("en")


@cache
def french() -> Language:
    sources = tomllib.loads(Path(__file__).with_name("french.toml").read_text(encoding="utf-8"))
    return Language("fr", {english: own for terms in sources.values() for english, own in terms.items()})
