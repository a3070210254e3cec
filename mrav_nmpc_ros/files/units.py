"""Units as they are written in column names, and their factors to SI."""

import math
import re
import unicodedata

_KGF_N = 9.80665
_LBF_N = 4.4482216
_DEGREE = math.pi / 180


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in groups for name in names.split()}


_LENGTH = _units(
    ("m meter meters metre metres", 1.0),
    ("cm centimeter centimeters centimetre centimetres", 0.01),
    ("mm millimeter millimeters millimetre millimetres", 1e-3),
    ("ft foot feet", 0.3048),
    ("in inch inches", 0.0254),
)
_ANGULAR_RATE = _units(("rad/s rads radps", 1.0), ("deg/s dps", _DEGREE))

#: By quantity, then by the unit as `spelling` gives it.
FACTORS = {
    "time": _units(
        ("s sec secs second seconds", 1.0),
        ("ms msec millis millisecond milliseconds", 1e-3),
        ("us usec micros microsecond microseconds", 1e-6),
        ("ns nsec nanosecond nanoseconds", 1e-9),
        ("minutes minute min", 60.0),
    ),
    "length": _LENGTH,
    "velocity": {f"{name}/s": factor for name, factor in _LENGTH.items()}
    | _units(("mps ms-1", 1.0), ("km/h", 1 / 3.6)),
    "acceleration": {f"{name}/s2": factor for name, factor in _LENGTH.items()}
    | _units(("mps2 ms-2 m/s/s", 1.0), ("g", _KGF_N)),
    "angle": _units(("rad radian radians", 1.0), ("deg degree degrees", _DEGREE)),
    "angular rate": _ANGULAR_RATE,
    "rotor speed": _units(
        ("rpm r/min rev/min 1/min min-1 u/min", math.tau / 60),
        ("krpm", 1000 * math.tau / 60),
        ("hz hertz rps rev/s r/s", math.tau),
    )
    | _ANGULAR_RATE,
    "force": _units(
        ("n newton newtons", 1.0),
        ("gf g gram grams gr gramforce", _KGF_N / 1000),
        ("kgf kg kp kilogram kilograms kilogramforce", _KGF_N),
        ("lbf lb lbs pound pounds poundforce", _LBF_N),
        ("ozf oz ounce ounces", _LBF_N / 16),
        ("mn", 1e-3),
    ),
    "torque": _units(
        ("nm newtonmeter newtonmeters newtonmetre newtonmetres", 1.0),
        ("ncm", 0.01),
        ("nmm mnm", 1e-3),
        ("kgfm kgm", _KGF_N),
        ("kgfcm kgcm", _KGF_N / 100),
        ("gfcm gcm", _KGF_N / 1e5),
        ("lbfft lbft ftlb ftlbf", _LBF_N * 0.3048),
        ("lbfin lbin inlb inlbf", _LBF_N * 0.0254),
        ("ozfin ozin inoz inozf", _LBF_N / 16 * 0.0254),
    ),
}

# Electrical rpm has no factor: that takes the motor's pole pairs.
KNOWN = {"erpm", "%", "v", "a", "w"}.union(*FACTORS.values())
# The words of a compound unit, such as `degrees per second`.
_WORDS = (
    (r"\s+per\s+|\s*/\s*", "/"),
    (r"/sec(ond)?s?", "/s"),
    (r"/minute", "/min"),
    (r"[\s_]squared", "2"),
    (r"^(rad|deg|rev)(ian|ree|olution)?s?/", r"\1/"),
)


def usual_units(quantity: str) -> list[str]:
    """The first spelling of each."""
    by_factor: dict[float, str] = {}
    for name, factor in FACTORS[quantity].items():
        by_factor.setdefault(factor, name)
    return list(by_factor.values())


def folded(text: str) -> str:
    """Without differences of letter case or width."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def spelling(unit: str) -> str:
    """One spelling for the many: `N·m`, `N-m` and `Nm` are all `nm`."""
    unit = folded(unit).strip("()[]{}").replace("â", "")  # UTF-8 that was once read as cp1252
    for written, meant in (("μ", "u"), ("°", "deg"), ("−", "-"), ("_per_", "/"), ("_s", "/s")):
        unit = unit.replace(written, meant)
    for words, meant in _WORDS:
        unit = re.sub(words, meant, unit)
    # A `?` after N or gf is a `·` that a code page has lost.
    return re.sub(r"[\s·⋅•*.^_]|-(?!\d)|(?<=[nf])[?\ufffd]+", "", unit)
