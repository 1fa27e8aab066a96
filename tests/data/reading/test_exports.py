"""Made-up values in the layouts of many countries' exports. Each must come back on its time."""

from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

from dsm_envs import InputError
from dsm_envs.data import read_series

SPRING, AUTUMN = "2024-03-29", "2024-10-25"


@dataclass
class Export:
    """Three days. `row` is a format of `t` and `end` (local), `utc`, `n` (from 1 each day) and
    the value as `v`, or as `c` with a decimal comma. `factor` takes it to the inside unit."""

    kind: str
    head: str
    row: str
    factor: float
    options: dict = field(default_factory=dict)
    minutes: int = 60
    first: str = "2024-01-13"
    zone: str = "Europe/Berlin"
    foot: str = ""
    encoding: str = "utf-8"
    newest_first: bool = False

    def __post_init__(self):
        last = pd.Timestamp(self.first) + pd.Timedelta(days=3)
        self.times = pd.date_range(self.first, last, freq=f"{self.minutes}min", tz=self.zone)[:-1]
        self.values = np.random.default_rng(0).uniform(1, 30, len(self.times)).round(2)

    def rows(self):
        step, values = pd.Timedelta(minutes=self.minutes), iter(self.values)
        for _, day in groupby(self.times, lambda time: time.date()):
            for n, (t, v) in enumerate(zip(day, values, strict=False), start=1):
                minutes = 60 * t.hour + t.minute + self.minutes
                yield self.row.format(
                    t=t,
                    end=t + step,
                    utc=t.tz_convert("UTC"),
                    end24=f"{minutes // 60:02}:{minutes % 60:02}",
                    hour_ending=t.hour + 1,
                    quarter=t.minute // 15 + 1,
                    n=n,
                    flag=1 + n % 5 // 4,
                    v=v,
                    c=str(v).replace(".", ","),
                )

    def read(self, folder, **options):
        rows = list(self.rows())[:: -1 if self.newest_first else 1]
        path = folder / "export.csv"
        path.write_text("\n".join([self.head, *rows, self.foot]), self.encoding)
        return read_series(path, self.kind, **{**self.options, **options})

    def assert_read(self, readings):
        assert (readings.step_minutes, len(readings.names)) == (self.minutes, 1)
        starts = self.times.tz_localize(None).to_numpy().astype("datetime64[s]").astype(int)
        expected = np.array(sorted(zip(starts, self.values * self.factor, strict=True)))
        found = np.array(sorted(zip(readings.start_seconds, readings.values, strict=True)))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


def prices(head, row, factor=1e-3, **more):
    return Export("prices", head, row, factor, **more)


def load(head, row, factor=1.0, **more):
    return Export("load", head, row, factor, **more)


def weather(head, row, factor=1.0, **more):
    return Export("temperature", head, row, factor, **more)


PER_MWH, CELSIUS = {"unit": "per_mwh"}, {"unit": "c"}
READ = {
    "Australia, five-minute ends": prices(
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        "NSW1,{end:%Y/%m/%d %H:%M:%S},6574.92,{v},TRADE",
        options={"column": "RRP", **PER_MWH},
        minutes=5,
    ),
    "Texas, hours ending at 24:00": prices(
        "Delivery Date,Hour Ending,Repeated Hour Flag,Settlement Point,Settlement Point Price",
        "{t:%m/%d/%Y},{end24},N,HB_NORTH,{v}",
        options=PER_MWH,
        first="2024-11-02",
        zone="America/Chicago",
    ),
    "Texas, hour and quarter": prices(
        "Delivery Date,Delivery Hour,Delivery Interval,Settlement Point Price",
        "{t:%m/%d/%Y},{hour_ending},{quarter},{v}",
        options=PER_MWH,
        minutes=15,
    ),
    "New York, MWHr": prices(
        '"Time Stamp","Name","PTID","LBMP ($/MWHr)"', '"{t:%m/%d/%Y %H:%M}","WEST",61752,{v}'
    ),
    "PJM, UTC beside local": prices(
        "datetime_beginning_utc,datetime_beginning_ept,pnode_id,total_lmp_da",
        "{utc:%m/%d/%Y %I:%M:%S %p},{t:%m/%d/%Y %I:%M:%S %p},1,{v}",
        options={"column": "lmp", **PER_MWH},
        first="2024-11-02",
        zone="America/New_York",
    ),
    "Nordic, hours as 00 - 01": prices(
        "Elspot Prices in EUR/MWh;;\n;Hours;Oslo",
        "{t:%d-%m-%Y};{t:%H}\u00a0-\u00a0{end:%H};{c}",
        encoding="cp1252",
    ),
    "Denmark, newest first": prices(
        "HourUTC;HourDK;PriceArea;SpotPriceEUR",
        "{utc:%F %R};{t:%F %R};DK1;{c}",
        options=PER_MWH,
        first=AUTUMN,
        newest_first=True,
    ),
    "Italy, a month that ends on the short day": prices(
        "Data;Ora;PUN", "{t:%Y%m%d};{n};{c}", options=PER_MWH, first=SPRING
    ),
    "Spain, hours to 25": load(
        "CUPS;Fecha;Hora;Consumo_kWh;Metodo", "ES0021X;{t:%d/%m/%Y};{n};{c};R", first=AUTUMN
    ),
    "Spain, short last day": load("Fecha;Hora;Consumo_kWh", "{t:%d/%m/%Y};{n};{c}", first=SPRING),
    "Britain, periods on the long day": prices(
        "Settlement Date,Settlement Period,Price (£/MWh)",
        "{t:%d/%m/%Y},{n},{v}",
        options={"timezone": "Europe/London"},
        minutes=30,
        first=AUTUMN,
        zone="Europe/London",
    ),
    "Britain, published before it starts": prices(
        "publishTime,startTime,price (GBP/MWh)", "{end:%FT%T},{t:%FT%T},{v}", minutes=30
    ),
    "Japan, Shift JIS": prices(
        "受渡日,時刻コード,約定総量(kWh),システムプライス(円/kWh)",
        "{t:%Y/%m/%d},{n},19000000,{v}",
        1.0,
        options={"encoding": "cp932"},
        minutes=30,
        encoding="cp932",
    ),
    "Poland, Windows-1250": prices(
        "Data;Godzina;Cena [zł/MWh]", "{t:%Y%m%d};{n};{c}", encoding="cp1250"
    ),
    "Greece is no coin": prices("time,GR EUR/kWh", "{t:%F %R},{v}", 1.0),
    "tariff C is no coin": prices("time,Tarif C €/kWh", "{t:%F %R},{v}", 1.0),
    "France, centimes": prices("date;prix (c€/kWh)", "{t:%F %R};{c}", 0.01),
    "accounting signs": prices("time,$/MWh", "{t:%F %R},(${v})", -1e-3),
    "Finland, dotted times": prices(
        "Päivä;Aika;Hinta snt/kWh", "{t.day}.{t.month}.{t.year};{t:%H.%M};{c}", 0.01
    ),
    "Finland's clock is no end": prices("Time (FIN);EUR/MWh", "{t:%F %R};{c}"),
    "converted to is no end": prices("Time converted to CET,EUR/MWh", "{t:%F %R},{v}"),
    "hours ending, and told so": prices(
        "Date,Hour Ending,$/MWh", "{t:%F},{n},{v}", options={"stamps": "end"}
    ),
    "Ireland, the unit in the type": load(
        "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time",
        "10000000000,31774820,{v},Active Import Interval (kW),{end:%d-%m-%Y %H:%M}",
        options={"column": "Read Value"},
        minutes=30,
        newest_first=True,
    ),
    "France, a block of facts on top": load(
        "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Unite\n"
        "1234;Courbe de charge;13/01/2024;16/01/2024;W\nHorodate;Valeur",
        "{end:%FT%T%z};{v}",
        1e-3,
        minutes=30,
    ),
    "Belgium, to before from": load(
        "Tot (datum);Tot (tijdstip);Van (datum);Van (tijdstip);Volume;Eenheid",
        "{end:%d-%m-%Y};{end:%T};{t:%d-%m-%Y};{t:%T};{c};kWh",
        4.0,
        minutes=15,
    ),
    "California, Green Button": load(
        'Name,A HOME\nAddress,"1 MAIN ST, TOWN"\nAccount Number,123\n\n'
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
        "Electric usage,{t:%F},{t:%R},{t:%H}:59,{v},kWh,$0.10,",
        options={"column": "usage"},
    ),
    "Britain, a supplier": load(
        "Consumption (kWh), Estimated Cost Inc. Tax (p), Start, End",
        "{v}, 3.5, {t:%FT%T%z}, {end:%FT%T%z}",
        2.0,
        minutes=30,
        first=AUTUMN,
        zone="Europe/London",
    ),
    "Chile, the hour before midnight twice": load(
        "fecha,kW", "{t:%F %R},{v}", first="2024-04-05", zone="America/Santiago"
    ),
    "Norway, kWh/h is power": load("Fra;Forbruk (kWh/h)", "{t:%d.%m.%Y %R};{c}", minutes=15),
    "kW·h is energy": load("time,use (kW·h)", "{t:%F %R},{v}", 4.0, minutes=15),
    "kW h is energy": load("time,use [kW h]", "{t:%F %R},{v}", 4.0, minutes=15),
    "Cyrillic units": load("Дата;Потребление, кВт·ч", "{t:%d.%m.%Y %R};{c}", 2.0, minutes=30),
    "a status id is no home": load("time,status_id,kW", "{t:%F %R},{flag},{v}"),
    "midnight closes its day": load("time,kW", "{t:%F} {end:%R},{v}"),
    "midnight closes its day, newest first": load(
        "date,time,kW", "{t:%F},{end:%R},{v}", newest_first=True
    ),
    "ends with a negative offset": load("time,kW", "{end:%F %R}-05:00,{v}"),
    "a price per hour is no time": prices("Date,Hour,EUR/MWh this hour", "{t:%F},{n},{v:.2f}"),
    "the sign behind": prices("time;EUR/MWh", "{t:%F %R};{c}-", -1e-3),
    "a size is no reading": load("time,plan,use", "{t:%F %R},6 kW,{v}", options={"unit": "kw"}),
    "a row of units": load(
        "Zeit;Bezug;Einspeisung\nMEZ;kW;kW", "{t:%F %R};{c};0,5", options={"column": "Bezug"}
    ),
    "units in the cells": weather("Time,Temperature,Humidity", "{t:%F %R},{v} °C,80 %"),
    "Germany, weather in UTC": weather(
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor",
        "   3379;{utc:%Y%m%d%H};    3;  {v};  81.0;eor",
        options={"column": "TT_TU", "timezone": "Europe/Berlin", "utc_offset_hours": 0, **CELSIUS},
        first=AUTUMN,
    ),
    "France, weather": weather(
        "NUM_POSTE;AAAAMMJJHH;T", "75114001;{t:%Y%m%d%H};{v}", options={"column": "T", **CELSIUS}
    ),
    "Netherlands, tenths": weather(
        "# T : Temperature (in 0.1 degrees Celsius)\n# STN,YYYYMMDD,   HH,    T",
        "  260,{t:%Y%m%d},  {n},  {v}",
        0.1,
        options={"column": "T", "scale": 0.1},
    ),
    "Finland, year, month and day": weather(
        "Station,Year,Month,Day,Time [Local time],Air temperature [°C]",
        "Oulu,{t.year},{t.month},{t.day},{t:%R},{v}",
    ),
    "NASA, a long preamble": weather(
        "-BEGIN HEADER-\nDates (month/day/year): 01/13/2024 through 01/15/2024\n"
        "T2M     Temperature at 2 Meters (C)\n-END HEADER-\nYEAR,MO,DY,HR,T2M",
        "{t.year},{t.month},{t.day},{t.hour},{v}",
    ),
    "United States, hour and minute": weather(
        "Source,Latitude,Longitude,Time Zone\nNSRDB,30.29,-97.74,-6\n"
        "Year,Month,Day,Hour,Minute,Temperature",
        "{t.year},{t.month},{t.day},{t.hour},{t.minute},{v}",
        options=CELSIUS,
        minutes=30,
    ),
    "Japan, weather": weather("年月日時,気温(℃)", "{t.year}年{t.month}月{t.day}日 {t.hour}時,{v}"),
    "Spanish months": weather("fecha;°C", "{t:%d} ene {t:%Y %R};{c}"),
    "Finnish November": weather("aika;°C", "{t:%d}. marraskuuta {t:%Y %R};{c}", first="2024-11-13"),
    "local beside an unnamed clock": load("time,local_time,kW", "{utc:%F %R},{t:%F %R},{v}"),
    "New Zealand, trading periods": load(
        "Date,TP,kW",
        "{t:%d/%m/%Y},{n},{v}",
        minutes=30,
        first="2024-09-27",
        zone="Pacific/Auckland",
    ),
    "solar, with a legend below": Export(
        "generation",
        "Latitude (decimal degrees):\t45.000\nNominal power (kWp):\t1.0\ntime,P,G(i),T2m",
        "{t:%Y%m%d:%H%M},{v},0.0,3.1",
        1e-3,
        options={"column": "P", "unit": "w"},
        foot="\nP: PV system power (W)\nG(i): Global irradiance (W/m2)",
    ),
}


@pytest.mark.parametrize("name", READ)
def test_values_come_back_on_their_times(name, tmp_path):
    READ[name].assert_read(READ[name].read(tmp_path))


@pytest.mark.parametrize(
    "header",
    [
        "periodEnd",
        "IntervalEnding",
        "validTo",
        "Sluttid",
        "Intervallende",
        "Date fin mesure",
        "End date",
    ],
)
def test_a_header_can_say_that_stamps_are_ends(header, tmp_path):
    export = load(f"{header},kW", "{end:%F %R},{v}", first="2024-01-13 07:00")
    export.assert_read(export.read(tmp_path))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("date,time,kW", "{t:%F},{end24},{v}"),
        ("End date,time,kW", "{end:%F},{end:%R},{v}"),
        ("Times are hour ending\ntime,kW", "{end:%F %R},{v}"),
    ],
)
def test_other_signs_of_ends_in_a_file_that_begins_by_day(head, row, tmp_path):
    export = load(head, row, first="2024-01-13 07:00")
    export.assert_read(export.read(tmp_path))


REFUSED = {
    "0.1 degrees.*--scale": weather(
        "# T : Temperature (in 0.1 degrees Celsius)\ntime,T", "{t:%F %R},{v}"
    ),
    "1/10.*--scale": weather("time,Temp (1/10 °C)", "{t:%F %R},{v}"),
    "1000 kWh.*--scale": load("time,Demand (1000 kWh)", "{t:%F %R},{v}"),
    "万.*--scale": load("time,実績(万kW)", "{t:%F %R},{v}"),
    "'use' names no unit": load("Contracted power: 4.6 kW\ntime,use", "{t:%F %R},{v}"),
    "'usage' names no unit": load("Connection (kW),11\n\ntime,usage,note", "{t:%F %R},{v},"),
    "'reading' names no unit": weather("time,reading,flag", "{t:%F %R},{v},F"),
    "'sun .*' names no unit": Export("generation", "time,sun (Wh/m²)", "{t:%F %R},{v}", 1),
    "'temperature', 'dew point.*--column": weather(
        "time,temperature,dew point (°C)", "{t:%F %R},{v},1.5"
    ),
    "'Tariff 1 kWh', 'Tariff 2 kWh'": load("time,Tariff 1 kWh,Tariff 2 kWh", "{t:%F %R},{v},0"),
    "offsets.*--timezone": load("time,kW", "{t:%FT%R}+0{flag}{flag}0,{v}\n{t:%FT%R}-0500,1"),
}


@pytest.mark.parametrize("message", REFUSED, ids=range(len(REFUSED)))
def test_what_would_be_a_guess_is_refused(message, tmp_path):
    with pytest.raises(InputError, match=message):
        REFUSED[message].read(tmp_path)


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("names", ["H{}", "Hour {}"])
def test_a_row_per_day_with_room_for_the_25th_hour(first, names, tmp_path):
    export = prices("", "{t:%F} {v}", first=first)
    days = groupby((row.split() for row in export.rows()), lambda row: row[0])
    lines = [",".join([date, *(value for _, value in rows)]) for date, rows in days]
    header = ",".join(["date", *map(names.format, range(1, 26))])
    (tmp_path / "days.csv").write_text("\n".join([header, *lines]))
    export.assert_read(read_series(tmp_path / "days.csv", "prices", **PER_MWH))
