import random
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from motorlib.workbook.inputs.quantities import parse_count, parse_list, parse_number, parse_numbers

RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
WIDE = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}
# Each unit with the power of ten that takes it to the first of its row.
UNITS = [
    {"pN": 0, "fN": -3, "nN": 3, "N": 12, "PN": 0, "piconewtons": 0},
    {"nm/s": 0, "um/s": 3, "µm/s": 3, "μm s⁻¹": 3, "nm/ms": 3, "microns per second": 3, "m s^-1": 9, "nm/sec": 0},
    {"nm²/s": 0, "nm^2/s": 0, "nm2/s": 0, "µm²/s": 6, "um**2/s": 6, "cm2 s-1": 14},
    {"1/s": 0, "/s": 0, "s^-1": 0, "Hz": 0, "1/ms": 3, "per s": 0},
    {"pN s/nm": 0, "pN·s/nm": 0, "pN*s/um": -3, "pNs/nm": 0, "N s/m": 3, "Ns/m": 3, "nNs/m": -6, "kg/s": 3},
    {"pN nm": 0, "zJ": 0, "J": 21, "pN.µm": 3},
    {"1/(s pN)": 0, "1/s/pN": 0, "s⁻¹ nN⁻¹": -3},
]


def spellings(value):
    """Ways of writing a Decimal: those that must be read, and those that may be refused."""
    plain, grouped = f"{value:f}", f"{value:,f}"
    mantissa, exponent = f"{value:e}".split("e")
    power = str(int(exponent))
    clear = [plain, f"{value:e}", f"{value:E}", f"{value:+f}", plain.replace("-", "−"), plain.translate(WIDE)]
    clear += [f"{mantissa}×10{power.translate(RAISED)}", f"{mantissa} x 10^{power}", f"{mantissa}*10**{power}"]
    clear += [grouped.replace(",", mark) for mark in (" ", "\N{NO-BREAK SPACE}", "\N{THIN SPACE}", "'", "_")]
    doubtful = [grouped, plain.replace(".", ","), f"{mantissa.replace('.', ',')}e{exponent}", f"{mantissa}x10{power}"]
    return clear, doubtful


@pytest.mark.parametrize("seed", range(4))
def test_no_spelling_is_read_as_a_different_number(seed):
    rng = random.Random(seed)
    for _ in range(150):
        value = Decimal(rng.choice([-1, 1]) * rng.randrange(1, 10 ** rng.randint(1, 7))).scaleb(rng.randint(-7, 2))
        units = rng.choice(UNITS)
        base, unit = next(iter(units)), rng.choice(list(units))
        clear, doubtful = spellings(value)
        for suffix, expected in (("", value), (f" {unit}", value.scaleb(units[unit]))):
            for text in clear:
                assert float(parse_number("x", text + suffix, base)) == float(expected), text + suffix
            for text in doubtful:
                try:
                    found = parse_number("x", text + suffix, base)
                except ValueError:
                    continue
                assert float(found) == float(expected), text + suffix


@pytest.mark.parametrize("seed", range(2))
def test_plain_text_is_read_as_python_reads_it_or_refused(seed):
    rng = random.Random(seed)
    for _ in range(5000):
        text = "".join(rng.choices("0123456789012345..e-+_²½₂①", k=rng.randint(1, 6)))
        try:
            found = parse_number("x", text)
        except ValueError:
            continue
        if "²" in text:
            assert abs(found) == 10 ** int(text.lstrip("+-")[2:].replace("²", "2")) and "10²" in text
        else:
            assert float(found) == float(text.replace("_", "")), text


def test_a_unit_of_another_kind_is_never_accepted():
    for wanted in UNITS:
        for unit in (unit for other in UNITS if other is not wanted for unit in other):
            with pytest.raises(ValueError, match="measures"):
                parse_number("x", f"2 {unit}", next(iter(wanted)))


@pytest.mark.parametrize(
    ("name", "text", "unit", "expected"),
    [
        ("stiffness", "0.250", "pN/nm", 0.25),
        ("stall_force", "7.000", "pN", 7),
        ("attachment_rate", "10.000", "1/s", 10),
        ("speed", "790.000", "nm/s", 790),
        ("speed", "1.200 µm/s", "nm/s", 1200),
        ("speed", "48 um/min", "nm/s", 800),
        ("speed", "1,200.5", "nm/s", 1200.5),
        ("diffusivity", "2500.000", "nm²/s", 2500),
        ("trap_force", "5pN", "pN", 5),
        ("trap_force", "010", "pN", 10),
    ],
)
def test_a_point_is_decimal_where_thousands_would_be_absurd(name, text, unit, expected):
    assert parse_number(name, text, unit) == expected


@pytest.mark.parametrize(
    ("name", "text", "unit", "message"),
    [
        ("speed", "1.200", "nm/s", "ambiguous.*1200 or 1.2$"),
        ("diffusivity", "2.500", "nm²/s", "ambiguous"),
        ("diffusivity", "50²", "nm²/s", "power"),
        ("speed", "5 pN", "nm/s", "pN measures a force; give a speed in nm/s"),
        ("speed", "5 knots", "nm/s", "'knots' is not a known unit"),
        ("length", "5 µM", "nm", "M measures a concentration; give a length"),
        ("length", "5 nM", "nm", "concentration"),
        ("cargo_friction", "1e-5 1e-4", "pN s/nm", "give one value, not 2"),
        ("trap_force", "1 2 3", "pN", "give one value, not 3"),
        ("trap_force", "1 pN 2 pN", "pN", "give one value, not 2"),
        ("speed", "790 ± 20", "nm/s", "not a finite number"),
        ("speed", "1e999", "nm/s", "too large"),
        ("fastest", "1.2 nm", "fraction of the speed", "pure number"),
    ],
)
def test_a_doubtful_number_is_refused_with_its_cause(name, text, unit, message):
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        parse_number(name, text, unit)


def test_brackets_after_a_slash():
    assert parse_number("cargo_friction", "0.01 pN/(um/s)", "pN s/nm") == 1e-5


def test_counts():
    for text in ("10⁴", "10^4", "1e4", "10 000", "10_000", "10000.0"):
        assert parse_count("n_runs", text, 0, 10**7) == 10_000
    for text in ("10.000", "10,000", "2.5"):
        with pytest.raises((TypeError, ValueError), match="n_runs"):
            parse_count("n_runs", text, 0, 10**7)
    assert parse_count("seed", str(2**63 + 1), 0, 2**64) == 2**63 + 1
    assert parse_count("count", "4.000", 1, 32) == 4


@pytest.mark.parametrize(
    "value",
    [
        "0 2.5 5 pN",
        "0pN,2.5pN,5pN",
        "[0, 2.5, 5]",
        "0 2.5 × 10^3 fN 0.005 nN",
        pd.Series([0, 2.5, 5], index=[7, 8, 9]),
        pd.Index([0, 2.5, 5]),
        np.array([0, 2.5, 5], dtype=np.float32),
    ],
)
def test_lists_of_numbers(value):
    assert parse_numbers("trap_force", value, "pN") == [0, 2.5, 5]


@pytest.mark.parametrize(("text", "message"), [("2,5", "comma"), ("100 200 fN", "its unit"), ("1 000 fN", "thousands")])
def test_a_doubtful_list_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_numbers("trap_force", text, "pN")


def test_a_table_is_not_taken_for_the_list_of_its_column_names():
    assert len(parse_list(pd.DataFrame(np.ones((3, 2))))) == 1
