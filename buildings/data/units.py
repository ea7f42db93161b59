"""Units in headers and in the user's keys, and their factors to the product's own."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from buildings.arrays import Floats
from buildings.data.spec import Quantity

EXAMPLES: dict[Quantity, tuple[str, ...]] = {
    "price": ("EUR/MWh", "EUR/kWh", "ct/kWh", "USD/MWh"),
    "power": ("kW", "W", "MW", "kWh", "Wh"),
    "carbon": ("g/kWh", "kg/kWh", "kg/MWh", "lb/MWh"),
    "temperature": ("C", "K", "F"),
    "irradiance": ("W/m2", "kW/m2", "Wh/m2"),
}

_KILO = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237, "lbs": 0.45359237}
_CODES = (
    "eur|usd|gbp|aud|cad|nzd|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|jpy|cny|krw|inr|brl|mxn|zar|sgd"
    "|try|uah|rsd|isk|ils|php|clp|cop"
)
_MONEY: dict[str, tuple[str | None, float]] = {
    "€": ("EUR", 1), "euro": ("EUR", 1), "euros": ("EUR", 1), "£": ("GBP", 1), "$": ("$", 1),
    "a$": ("AUD", 1), "us$": ("USD", 1), "p": ("GBP", 0.01), "pence": ("GBP", 0.01),
    "rp": ("CHF", 0.01), "c€": ("EUR", 0.01), "€ct": ("EUR", 0.01), "eurocent": ("EUR", 0.01),
    **dict.fromkeys(("c", "ct", "cts", "cent", "cents", "¢", "øre", "öre", "ore"), (None, 0.01)),
    **{code: (code.upper(), 1) for code in _CODES.split("|")},
    "": (None, 1),
}  # fmt: skip
_PER = r" ?(?:/|per |pro | ) ?([kmg]?)wh(?![a-z])"
_EDGE = r"(?<![^\W\d])"
_TEMPERATURES = {"c": (1, 0.0), "k": (1, -273.15), "f": (5 / 9, -160 / 9)}


@dataclass(frozen=True)
class Unit:
    """value in `name` = written value × `factor` + `shift`, per hour of the row if `per_row`."""

    quantity: Quantity
    name: str
    factor: float
    shift: float = 0.0
    per_row: bool = False
    currency: str | None = None

    def convert(self, written: Floats) -> Floats:
        """Apply `factor` and `shift`."""
        return written / (1 / self.factor) + self.shift  # 1000 is exact in binary; 0.001 is not


def parse_unit(text: str) -> Unit | None:
    """The unit that the user's key, or a cell, spells out."""
    if re.fullmatch(r"[a-z]{3} ?/ ?[kmg]?wh", plain := _plain(text)) and not unit_in_name(text):
        code, per = re.findall(r"[a-z]+", plain)
        return _price(code.upper(), 1, per[:-2])
    if per_energy := re.fullmatch(r"(?:/|per )([kmg]?)wh", plain):
        return _price(None, 1, per_energy[1])
    return unit_in_name(f"[{text}]")


def is_money(text: str) -> bool:
    """Whether this is a whole currency, which says nothing of what it buys."""
    return _MONEY.get(_plain(text), (None, 0))[1] == 1


def unit_in_name(name: str) -> Unit | None:
    """The unit in a column's name, as in `Price [€/MWh]`, `load_kw` or `T (°F)`."""
    text = _plain(name)
    if match := re.search(rf"{_EDGE}(k?g|t|lbs?) ?(?:co2 ?-?(?:eq?)?)?{_PER}", text):
        return Unit("carbon", "kg/kWh", _KILOGRAMS[match[1]] / _KILO[match[2]])
    money = "|".join(map(re.escape, sorted(filter(None, _MONEY), key=len, reverse=True)))
    if match := re.search(rf"(?:{_EDGE}|(?=[€$£]))({money})\.?{_PER}", text):
        return _price(*_MONEY[match[1]], match[2])
    if re.search(r"(/|per |pro ) ?[kmg]?wh?(?![a-z])|price|preis|prezzo|prix|cost", text):
        return None  # per energy, but of what? It is certainly no energy.
    if match := re.search(rf"{_EDGE}(k?)w(h?) ?(?:/|per )? ?m\^?-?2", text):
        return Unit("irradiance", "W/m²", 1000 * _KILO[match[1]], per_row=bool(match[2]))
    powers = set(re.findall(rf"{_EDGE}([kmg]?)w(h?)(?![\w/])", text))
    if len(powers := {p for p in powers if p != ("", "")} or powers) == 1 and "mW" not in name:
        prefix, hours = powers.pop()
        return Unit("power", "kW", _KILO[prefix], per_row=bool(hours))
    scale = re.search(
        r"(?:[°º]|\bdeg(?:rees?)?) ?([cfk])\b|[\[(]([cfk])[\])]"
        r"|\b(c(?=elsius)|k(?=elvin)|f(?=ahren))"
        r"|(?:temp\w*|outdoor|indoor|zone) ([cfk])$",
        text,
    )
    if scale:
        return Unit("temperature", "°C", *_TEMPERATURES[next(filter(None, scale.groups()))])
    return None


@lru_cache(maxsize=16)
def unit_in_title(title: str) -> Unit | None:
    """Return the one unit that title rows give, as in `UOM kWh` or `Prices in EUR/MWh`."""
    keyed = r"^[# ]*(?:uom|units?(?: of measure(?:ment)?)?|einheit|eenheid|unité)\b[:= ]*(.+)$"
    units = {parse_unit(text) for text in re.findall(keyed, title, re.IGNORECASE | re.MULTILINE)}
    priced = (unit_in_name(text) for text in re.findall(r"\bin (\S+ ?/ ?\w+)", title))
    units |= {unit for unit in priced if unit and unit.quantity == "price"}
    return units.pop() if len(units := units - {None}) == 1 else None


def _plain(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    plain = " ".join(plain.replace("_", " ").split())
    # "k W" and "kW h" must not be taken for watts and for kilowatts.
    return re.sub(r"\b([kmg]?)[ -]?w(?:[ ·*.-]?(h)r?s?)?\b", _joined, _unabbreviated(plain))


def _unabbreviated(text: str) -> str:
    pattern = r"\b(?:(k)ilo|(m)ega)?[ -]?watts?(?:[ -]?(h)ours?)?\b"
    return re.sub(pattern, lambda m: f" {m[1] or m[2] or ''}w{m[3] or ''}", text)


def _joined(match: re.Match[str]) -> str:
    return f"{match[1] or match[0].partition('w')[0]}w{match[2] or ''}"


def _price(currency: str | None, worth: float, prefix: str) -> Unit:
    name = f"{currency or 'currency'}/kWh"
    return Unit("price", name, worth / _KILO[prefix], currency=currency)
