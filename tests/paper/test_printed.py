from types import SimpleNamespace

import pytest

from team_code.errors import InputError
from team_code.paper.digitizer.legends import Pulse
from team_code.paper.digitizer.printed import Printed, parse_printed
from team_code.paper.digitizer.scale import Overrides, scale_of
from team_code.paper.digitizer.transcript import name_strip
from team_code.paper.layouts import parse_layout


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.67~25Hz AC5025mm/s 10mm/mV 4*2.5s+1r 105 SE-3", Printed(25, 10, heart_rate=105)),
        ("Speed: 50 mm/sec Limb: 10 mm/mV Chest: 5.0 mm/mV", Printed(50, 10, 5)),
        ("Chest: 5 mm/mV Limb: 10 mm/mV", Printed(None, 10, 5)),
        ("25,0 mm/s 10/5 mm/mV Herzfrequenz 75/min", Printed(25, 10, 5, 75)),
        ("12.5mm/s 2.5mm/mV 0,5 cm/mV", Printed(12.5, 5, 2.5)),
        ("25мм/с 20мм/мВ ЧСС: 88", Printed(25, 20, heart_rate=88)),
        ("50 mmV/s Limb: 10 mm/mV", Printed(50, 10)),
        ("Atrial rate 300 Vent. rate 61 BPM", Printed(heart_rate=61)),
        ("Vent. rate has increased by 30 BPM", Printed()),
        ("250mm/s 25mm/mV", Printed()),  # Lost decimal points must not give 50 and 5.
        ("25 mm/s, 10 mm/mV, Lead I, 512 Hz", Printed(25, 10, lead="I")),
    ],
)
def test_the_settings_are_found_in_a_pages_text(text, expected):
    assert parse_printed([text]) == expected


@pytest.mark.parametrize(
    ("pulses", "printed", "expected", "warning"),
    [
        ([(5, 5)], Printed(25), (25, 5, 1), "5 mm high"),
        ([(10, 10)], Printed(), (50, 10, 1), "10 mm wide"),
        ([(10, 5)], Printed(), (25, 10, 1), "25 mm/s is assumed"),
        ([], Printed(25), (25, 10, 0.9), "10 mm/mV is assumed"),
        ([(14, 5), (14, 5)], Printed(25), (25, 10, 0.45), "14 mm high"),
        ([(10, 5)], Printed(25, 5), (25, 5, 0.7), "but its pulse is 10"),
        ([(10, 10)], Printed(25, 10), (25, 10, 0.7), "as wide as at 50"),
    ],
)
def test_absent_or_disputed_evidence_of_the_scale_is_reported(pulses, printed, expected, warning):
    sheet = SimpleNamespace(pulses=[Pulse(*each, 0) for each in pulses], printed=printed, traces=[])
    scale = scale_of(sheet, Overrides())
    assert (scale.speed, scale.gain, scale.trust) == expected
    assert len(scale.warnings) == 1 and warning in scale.warnings[0]


@pytest.mark.parametrize(
    ("printed", "errors", "expected"),
    [
        ("II", {"II": 0.5, "V6": 0.1}, "II"),
        ("V5", {"II": 0.5, "V5": 0.1}, "V5"),
        ("", {"II": 0.5, "V6": 0.1}, None),
        ("", {"II": 0.05, "V6": 0.2}, "II"),
        ("II", {"II": 0.5, "III": 0.05}, "III"),
        ("III", {"II": 0.05, "III": 0.2}, "II"),
    ],
)
def test_likeness_alone_names_no_strip(printed, errors, expected):
    assert name_strip(printed, ("II",), errors) == expected


@pytest.mark.parametrize(
    "text", ["3x4+V1,II,V5", "6x2:cabrera+II", "6x1:chest", "2x1:V4,V5", "1x1:II", "4x3"]
)
def test_a_layout_is_written_as_it_is_read(text):
    assert str(parse_layout(text)) == text


@pytest.mark.parametrize("text", ["6x1", "3x4:limb", "2x1:II,II", "1x1:V0", "0x1", "3x4+I,II,III,V1"])
def test_a_layout_that_does_not_add_up_is_refused(text):
    with pytest.raises(InputError, match="Unknown layout"):
        parse_layout(text)


@pytest.mark.parametrize("unit", ["mm/V", "mm/mhV", "mm/nV"])
def test_a_gain_is_read_though_its_m_was_misrecognised(unit):
    printed = parse_printed([f"50 mm/s Limb: 20 mm/mV Chest: 10 {unit} 0.05-150 Hz"])
    assert (printed.gain, printed.chest_gain) == (20, 10)
