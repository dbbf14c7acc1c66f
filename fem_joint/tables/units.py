"""Units as headers spell them."""

import re
import unicodedata
from typing import Literal, NamedTuple


class Unit(NamedTuple):
    """A unit, and its conversion to the base unit of its kind.

    A value times ``scale`` plus ``offset`` is in mm, MPa, seconds, °C, eV, Ω or a fraction. ``scale`` does not include
    ``power``, the exponent as in mm³, which is None if none is written.
    ``power`` is None where none is written.
    """

    kind: Literal["length", "pixel", "share", "angle", "stress", "temperature", "time", "rate", "energy", "resistance"]
    name: str
    scale: float
    power: int | None = None
    offset: float = 0.0


_SPELLINGS = {
    Unit("length", "nm", 1e-6): "nm nanometer nanometre",
    Unit("length", "µm", 1e-3): "um μm micron micrometer micrometre",
    Unit("length", "mm", 1.0): "mm millimeter millimetre",
    Unit("length", "cm", 10.0): "cm centimeter centimetre",
    Unit("length", "m", 1e3): "m meter metre",
    Unit("length", "mil", 0.0254): "mil thou",
    Unit("length", "inch", 25.4): "in inch inches",
    Unit("pixel", "px", 1.0): "px pix pixel vx vox voxel",
    Unit("share", "%", 0.01): "% percent percentage pct",
    Unit("share", "fraction", 1.0): "fraction mm/mm m/m in/in",
    Unit("share", "µε", 1e-6): "με ue microstrain ppm",
    Unit("angle", "°", 1.0): "° deg degree",
    Unit("stress", "kPa", 1e-3): "kpa",
    Unit("stress", "MPa", 1.0): "mpa n/mm2 n/mm^2",
    Unit("stress", "psi", 6.894757e-3): "psi",
    Unit("stress", "ksi", 6.894757): "ksi",
    Unit("temperature", "°C", 1.0): "°c c celsius °celsius oc",
    Unit("temperature", "K", 1.0, offset=-273.15): "k kelvin",
    Unit("temperature", "°F", 5 / 9, offset=-160 / 9): "°f fahrenheit °fahrenheit",
    Unit("time", "ms", 1e-3): "ms msec millisecond",
    Unit("time", "s", 1.0): "s sec second",
    Unit("time", "min", 60.0): "min minute",
    Unit("time", "h", 3600.0): "h hr hrs hour",
    Unit("time", "days", 86_400.0): "day",
    Unit("time", "years", 31_536_000.0): "year",
    Unit("energy", "eV", 1.0): "ev",
    Unit("resistance", "Ω", 1.0): "ω ohm",
    Unit("resistance", "kΩ", 1e3): "kω kohm",
}
# The degree signs of Chinese, Korean and Japanese Windows, when read as a Western code page.
_MISREAD_DEGREES = "¡ã|¡Æ|\ufffd‹"
# No unit is spelt at this length, and the patterns would take quadratic time over a long text.
_LONGEST_UNIT = 100
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def unit_named(text: str) -> Unit | None:
    """Return the unit that a text such as "µm³", "mm^2", "micron3" or "sq mm" names, or None."""
    if len(text := text.strip()) > _LONGEST_UNIT or not text:
        return None
    # Â appears when a spreadsheet reads UTF-8 as a Western code page.
    text = unicodedata.normalize("NFKC", re.sub(_MISREAD_DEGREES, "°", text.replace("Â", ""))).lower().strip()
    text = re.sub(r"^(?:°|deg(?:rees?)?\.?) ?(?=(?:c|f|celsius|fahrenheit)$)", "°", text)
    if text in _UNITS:
        return _UNITS[text]
    if rate := re.fullmatch(r"(1|%)? *(?:/|per)[ _]*([a-z]+)|([a-z]+)\^?[-−]1", text):
        time = unit_named(rate[2] or rate[3])
        share = 0.01 if rate[1] == "%" else 1.0
        return Unit("rate", f"{rate[1] or 1}/{time.name}", share / time.scale) if time and time.kind == "time" else None
    found = re.fullmatch(r"(?:(sq|square|cu|cubic)\.? +)?(\D+?) *(?:(?:\^|\*\*)?([23]))?", text)
    if not found or not (unit := _UNITS.get(found[2]) or (len(found[2]) > 3 and _UNITS.get(found[2].rstrip("s")))):
        return None
    power = int(found[3]) if found[3] else {"s": 2, "c": 3}[found[1][0]] if found[1] else None
    return unit._replace(power=power)


def temperature_unit_named(text: str) -> Unit | None:
    """Like `unit_named`, where only a temperature can be meant: F counts, and so does a mangled degree sign."""
    text = re.sub(
        r"^(?:[*?'^˚∘⁰ºo\ufffdøЎ°]+|ï¿½|gra?d\.?|deg(?:rees?)?[._]?) ?(?=[cfk]$)", "", text.strip(), flags=re.I
    )
    unit = unit_named("°f" if text.lower() == "f" else text)
    return unit if unit and unit.kind == "temperature" else None
