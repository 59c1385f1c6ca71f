"""Exports of devices and spreadsheets."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.pipeline_engine.readers.support import read


@pytest.mark.parametrize(
    ("name", "fs", "channels", "unit", "length"),
    [
        ("plain.csv", 360, ("MLII", "V1"), "", 3600),
        ("rounded_time.csv", 360, ("MLII", "V1"), "mV", 3600),
        ("spreadsheet_de.csv", 360, ("MLII", "V1"), "µV", 3600),
        ("gap.csv", 360, ("MLII",), "", 3600),
        ("watch_en.csv", 512.508, ("I",), "µV", 5125),
        ("watch_de.csv", 512.508, ("I",), "µV", 5125),
        ("chest_strap.txt", 130, ("ecg",), "µV", 1300),
        ("opensignals.txt", 1000, ("A2",), "", 10000),
        ("units_row.csv", 256, ("ECG_LL_RA", "ECG_LA_RA"), "mV", 2560),
    ],
)
def test_samples_have_their_rate_channels_and_units(shared, name, fs, channels, unit, length):
    recording = read(shared / "data/formats/text" / name)
    assert (recording.fs, recording.channels, recording.length) == (fs, channels, length)
    assert set(recording.units) == {unit}


def test_samples_have_the_same_values(shared):
    def signal(name, **options):
        return read(shared / "data/formats/text" / name, **options).signal

    plain = np.loadtxt(shared / "data/formats/text/plain.csv", "f4", delimiter=",", skiprows=1).T[
        1:
    ]
    assert_array_equal(signal("plain.csv"), plain)
    assert_array_equal(signal("rounded_time.csv"), plain)
    assert_array_equal(signal("no_rate.txt", fs=360), plain[:1])
    assert_allclose(signal("spreadsheet_de.csv"), 1000 * plain, 1e-6)
    assert_array_equal(signal("watch_de.csv"), signal("watch_en.csv"))
    plain[0, 1440:1800] = np.nan
    assert_array_equal(signal("gap.csv"), plain[:1])


@pytest.mark.parametrize(
    ("rate", "lead", "unit", "samples"),
    [
        ("Sample Rate,512.5 hertz", "Lead,Lead I", "Unit,µV", "-12.5 100.125 7"),
        ("Fréquence,512,5\xa0hertz", "Dérivation,Dérivation I", "Unité,µV", "-12,5 100,125 7"),
        ('Frekvens,"512,5 hertz"', "Avledning,Avledning I", "Enhet,µV", '"−12,5" "100,125" 7'),
        ('Частота,"512,5 герца"', "Отведение,Отведение I", "Единица,мкВ", "-12,5 100,125 7"),
        ("サンプルレート,512.5ヘルツ", "リード,リードI", "単位,µV", "-12.5 100.125 7"),
        ("采样速率,512.5赫兹", "导联,导联I", "单位,微伏", "-12.5 100.125 7"),
    ],
)
def test_a_watch_is_known_in_any_language(saved, rate, lead, unit, samples):
    labels = ["a,Erika Muster", 'b,"12.08.1964"', "c,2020-01-01 12:00:00 +0000", "d,", "e,1.90"]
    recording = read(saved([*labels, rate, ",", ",", lead, unit, "", *samples.split(" ")]))
    assert (recording.fs, recording.channels, recording.units) == (512.5, ("I",), ("µV",))
    assert_array_equal(recording.signal, [[-12.5, 100.125, 7]])


@pytest.mark.parametrize("separator", ["\t", ";", ", "])
def test_a_watch_file_that_was_split_at_its_commas_is_refused(saved, separator):
    lines = [*["a,b"] * 5, "Rate,512 Hertz", "Lead,Lead I", "Unit,µV", "12,5", "-3,27"]
    with pytest.raises(ValueError, match="as it was exported"):
        read(saved([line.replace(",", separator) for line in lines]))


def test_open_signals_keeps_analog_channels_and_marks_lost_packets(saved):
    device = {"column": ["nSeq", "DI", "CH1", "CH2"], "label": ["ECG", "EDA"], "sampling rate": 100}
    header = ["# OpenSignals Text File Format. Version 1", f"# {json.dumps({'00': device})}"]
    rows = [f"{n % 16}\t0\t{n}\t7\t" for n in range(60) if n not in (15, 16)]
    recording = read(saved([*header, "# EndOfHeader", *rows], "r.txt"))
    assert (recording.fs, recording.channels) == (100, ("ECG", "EDA"))
    assert_array_equal(recording.signal[0], np.r_[:15, np.nan, np.nan, 17:60])


def test_polar_goes_by_the_sensor_and_not_the_phone(saved):
    rows = [
        f"2020-01-01T12:00:{n // 73 * 0.56:06.3f};{6 * 10**17 + round(n * 1e9 / 130)};{n % 7}"
        for n in range(1300)
    ]
    recording = read(saved(["Phone timestamp;sensor timestamp [ns];ecg [uV]", *rows], "r.txt"))
    assert (recording.fs, recording.signal.shape, recording.units) == (130, (1, 1300), ("µV",))


def test_shimmer_has_names_and_units_in_rows_of_their_own(saved):
    header = ["Shimmer\tShimmer\t", "Timestamp\tECG LL-RA\t", "CAL\tCAL\t", "mSecs\tmVolts\t"]
    recording = read(saved([*header, *(f"{n * 1000 / 512}\t{n % 7}\t" for n in range(99))]))
    assert (recording.fs, recording.channels, recording.units) == (512, ("ECG LL-RA",), ("mV",))


@pytest.mark.parametrize(
    ("rate", "lead", "samples"),
    [
        ("512", "I", ["1.190,5", "-7,25"]),
        ("512", "I", ["1\u202f190,5", "-7,25"]),
        ("512", "I", ["1,190.5", "-7.25"]),
        ("512", "第一導程", ['"1,190.5"', "-7.25"]),
        ("٥١٢", "١", ["١١٩٠٫٥", "\u061c-٧٫٢٥"]),
    ],
)
def test_a_watch_may_group_thousands_or_use_other_digits(saved, rate, lead, samples):
    labels = [*["a,b"] * 5, f"Rate,{rate} Hertz", f"Lead,{lead}", "Unit,µV", ""]
    recording = read(saved([*labels, *samples]))
    assert recording.fs == 512
    assert_array_equal(recording.signal, [[1190.5, -7.25]])


def test_open_signals_may_label_channels_that_it_did_not_record(saved):
    device = {"column": ["nSeq", "I1", "A2"], "label": ["A1", "A2"], "channels": [2]}
    described = json.dumps({"00": device | {"sampling rate": 100}})
    rows = [f"{n}\t0\t{n % 5}" for n in range(16)]
    recording = read(saved(["# OpenSignals Text File Format", f"# {described}", *rows], "r.txt"))
    assert recording.channels == ("A2",)
    assert_array_equal(recording.signal, [np.arange(16) % 5])
