"""What a variable's name and description say of it."""

import re
from dataclasses import dataclass

from fmu.description import Variable
from fmu.mapping.units import Kind, unit_named


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Whole words, and the three-letter forms of the Modelica building libraries.
TEMPERATURE = _words("t tem temp temperature")
ZONE = _words("room roo zone zon z indoor inside interior operative thermostat living")
AIR = _words("air in int i")
SETPOINT = _words("set sp setp setpoint ref thermostat")
OUTDOOR = _words("out outdoor outside amb ambient ext external exterior oa dry wea weather")
NOT_ZONE = OUTDOOR | _words(
    "sup supply ret return wall wal water wat tank tan floor slab sla dew wet sky mix mixed perc"
    " percentile ground soil radiator hp dhw sto storage ahu discharge mass envelope surface coil"
    " boiler boi outlet inlet der"
)
HEATING = _words("hea heat heating heater hp radiator rad boiler boi valve val q")
COOLING = _words("coo cool cooling cooler chiller chi")
UPPER = _words("max upper")
ELECTRIC = _words("el ele elec electric electrical electricity fan pum pump compressor hvac")
GAS = _words("gas fuel oil district propane lpg diesel coal biomass pellet pellets")
THERMAL = _words("q thermal th heat")
TOTAL = _words("tot total hvac")
PARTS = _words("fan pum pump compressor zone zon room roo")
STEP = _words("step timestep interval")
IN_USE = _words("out in use used actual applied readback")
SUN = _words("sol solar sun glo global irr irradiance irradiation ghi dni dhi")
NOT_HVAC = SUN | _words("pv gain gains gai internal loss losses light lights lighting plug battery")
_ALL = ZONE | AIR | SETPOINT | NOT_ZONE | HEATING | COOLING | ELECTRIC | GAS | NOT_HVAC
_UNIT_ENDINGS = {"k": "K", "c": "degC", "degc": "degC", "w": "W", "kw": "kW", "kwh": "kWh"}


def split(name: str) -> list[str]:
    """Return the words of a variable's `name`. `reaTRooAir_y` gives rea, t, roo and air."""
    words = []
    for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", re.sub(r"_[uy]$", "", name)):
        word = word.lower()
        symbol = word[0] in "tqp" and word not in _ALL and word[1:] in _ALL
        words += [word[0], word[1:]] if symbol else [word]
    return words


@dataclass(frozen=True)
class Clues:
    """A variable, with the words of its name and of its description."""

    variable: Variable
    named: frozenset[str]
    described: frozenset[str]
    unit: str | None  #: declared, or else evident from the name or the description

    @classmethod
    def of(cls, variable: Variable, unit_of_alias: str | None) -> "Clues":
        """Return the clues to `variable`, which has `unit_of_alias` if it declares no unit."""
        named = frozenset(split(variable.name))
        # In a sentence these are not the abbreviations that they are in a name.
        described = frozenset(re.findall("[a-z]+", variable.description.lower())) - {"in", "out"}
        unit = variable.unit or unit_of_alias or _evident_unit(variable, named)
        return cls(variable, named, described, unit)

    @property
    def name(self) -> str:
        return self.variable.name

    def says(self, words: frozenset[str]) -> bool:
        """Return whether its name or its description has one of `words`."""
        return bool(words & (self.named | self.described))

    @property
    def kind(self) -> Kind | None:
        """By its unit, or by its words if it has none."""
        if self.unit:
            unit = unit_named(self.unit)
            return unit.kind if unit else None
        if self.says(TEMPERATURE):
            return "temperature"
        if self.says(SUN):
            return "irradiance"
        return "power" if self.says(_words("p q pw power")) else None

    @property
    def is_elsewhere(self) -> bool:
        """It belongs to the weather or the plant. A description that names a zone overrules."""
        by_name = self.named & NOT_ZONE and not self.described & ZONE
        return bool(by_name or self.described & NOT_ZONE)

    @property
    def is_hvac_total(self) -> bool:
        """Whether it is named for the whole HVAC system, and for no part of it."""
        return self.says(_words("hvac")) and not self.says(HEATING | COOLING | PARTS)

    @property
    def cools(self) -> bool:
        """Whether it belongs to cooling, and not to heating."""
        for words in (self.named, self.described):
            heats, cools = words & (HEATING - {"q", "val", "valve"}), words & (COOLING | UPPER)
            if heats or cools:
                return not heats
        return False


def distinct(clues: list[Clues]) -> list[Clues]:
    """Return `clues` with one name, the shortest, for each variable that has aliases."""
    shortest = {c.variable.address: c for c in sorted(clues, key=lambda c: -len(c.name))}
    return [clue for clue in clues if shortest[clue.variable.address] is clue]


def summed(clues: list[Clues]) -> list[Clues]:
    """Return those that add up with nothing counted twice: powers or energies, parts or a total."""
    clues = distinct(clues)
    chosen = [c for c in clues if c.kind == "power"] or [c for c in clues if c.kind == "energy"]
    totals = [clue for clue in chosen if clue.says(TOTAL)]
    if len(totals) > 1:
        totals = [clue for clue in totals if clue.is_hvac_total]
    return totals if len(totals) == 1 else chosen


def _evident_unit(variable: Variable, named: frozenset[str]) -> str | None:
    for bracketed in re.findall(r"[\[(]([^\])]+)[\])]", variable.description):
        if unit_named(bracketed):
            return str(bracketed)
    if "_" in variable.name and (
        unit := _UNIT_ENDINGS.get(variable.name.rpartition("_")[2].lower())
    ):
        return unit
    if named & TEMPERATURE and variable.start:
        return "K" if 230 < variable.start < 330 else "degC" if 5 < variable.start < 35 else None
    return None
