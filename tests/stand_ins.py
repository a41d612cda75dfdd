"""Loopback servers that answer as the real services are reported to. Their data is a known function of time."""

import io
import json
import tempfile
import threading
import time
import zipfile
from contextlib import contextmanager, suppress
from functools import lru_cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import xarray as xr
from entsoe.mappings import Area

EPOCH = pd.Timestamp("2000-01-01", tz="UTC")
QUARTER_HOURS_SINCE = pd.Timestamp("2025-09-30 22:00", tz="UTC")
#: In a script, in place of a reply: the connection is closed without one.
HANG_UP = (0, "")


def acknowledgement(reason):
    """As the real one, it gives its reason only after a long header."""
    header = "<sender_MarketParticipant.mRID>10X1001A1001A450</sender_MarketParticipant.mRID>\n" * 8
    root = "Acknowledgement_MarketDocument"
    return f"<{root}>{header}<Reason><code>999</code><text>{reason}</text></Reason></{root}>"


NO_DATA = acknowledgement("No matching data found for Data item")


def true_prices(index):
    """Flat from 20:00 UTC to midnight, so that curve type A03 omits points, trailing ones too."""
    return pd.Series(np.where(index.hour >= 20, 0, index.hour * 3 + index.minute / 15) + index.day_of_year / 4.0, index)


def true_wind(index):
    return pd.Series(8 + 5 * np.sin(((index - EPOCH) / pd.Timedelta(hours=17)).to_numpy()), index)


def period(values, amount, beside=""):
    """Curve type A03 omits a point that equals the one before."""
    step = values.index.freq or values.index[1] - values.index[0]
    numbers = values.tolist()
    points = "".join(
        f"<Point><position>{at + 1}</position><{amount}>{value}</{amount}>{beside}</Point>"
        for at, value in enumerate(numbers)
        if at == 0 or value != numbers[at - 1]
    )
    return (
        f"<curveType>A03</curveType><Period><timeInterval><start>{values.index[0]:%Y-%m-%dT%H:%MZ}</start>"
        f"<end>{values.index[-1] + step:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
        f"<resolution>PT{pd.Timedelta(step).seconds // 60}M</resolution>{points}</Period>"
    )


def price_series(day, *, currency="EUR", contract="A01", sequence=None, area="10YNL----------L"):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    number = day.attrs.get("sequence", sequence)
    return (
        f"<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID>"
        f"<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>"
        f"<currency_Unit.name>{currency}</currency_Unit.name>"
        f"{f'<{tag}>{number}</{tag}>' if number else ''}{period(day, 'price.amount')}</TimeSeries>"
    )


def document(kind, series, *, process="A16", area=None):
    body = "".join(series)
    if kind == "A44":
        namespace = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
        return f'<Publication_MarketDocument xmlns="{namespace}"><type>A44</type>{body}</Publication_MarketDocument>'
    root = "GL_MarketDocument" if kind == "A65" else "Balancing_MarketDocument"
    header = f"<type>{kind}</type><process.processType>{process}</process.processType>"
    if area:
        header += f"<area_Domain.mRID>{area}</area_Domain.mRID>"
    return f'<{root} xmlns="urn:x">{header}{body}</{root}>'


def price_document(days, **about):
    return document("A44", (price_series(day, **about) for day in days))


def balancing_series(kind, values, side, volume_mw=None, *, currency="EUR"):
    amount = {"A85": "imbalance_Price.amount", "A81": "procurement_Price.amount", "A65": "quantity"}[kind]
    beside = f"<imbalance_Price.category>{side}</imbalance_Price.category>" if side and kind == "A85" else ""
    if volume_mw is not None:
        beside += f"<quantity>{volume_mw}</quantity>"
    return (
        f"<TimeSeries><flowDirection.direction>{side}</flowDirection.direction>"
        f"<currency_Unit.name>{currency}</currency_Unit.name>{period(values, amount, beside)}</TimeSeries>"
    )


def balancing_document(kind, parts, *, process="A16", currency="EUR", area=None):
    """``parts`` are the values, their direction or category, and perhaps the volume bought."""
    series = (balancing_series(kind, *part, currency=currency) for part in parts)
    return document(kind, series, process=process, area=area)


def true_levels(index):
    """Constant in each local block of four hours, and different in the next."""
    local = index.tz_convert("CET")
    return pd.Series(local.day_of_year + 10.0 * (local.hour // 4), index)


def as_zip(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def query_of(text):
    """A name that is repeated has a list of values."""
    return {
        name: values if values[1:] else values[0] for name, values in parse_qs(text, keep_blank_values=True).items()
    }


class StandIn:
    """``script`` maps the number of a request, from zero, to a reply that replaces the usual one.

    Each reply takes ``delay_s``. With ``flaky``, every third request meets the next of the passing faults.
    """

    PASSING_FAULTS = ((599, ""), HANG_UP, (500, "oops"), (429, "", {"Retry-After": 0}), (503, "later"), (504, ""))
    delay_s = 0.0
    flaky = False

    def __init__(self):
        self.requests, self.script, self.url = [], {}, ""

    def fault(self, number):
        if self.flaky and number % 3 == 0:
            return self.PASSING_FAULTS[number // 3 % len(self.PASSING_FAULTS)]
        return self.script.get(number)

    @contextmanager
    def running(self):
        service = self

        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                address = urlsplit(self.path)
                sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                query = json.loads(sent)["inputs"] if sent else query_of(address.query)
                number = len(service.requests)
                service.requests.append((address.path, query))
                status, body, *more = service.fault(number) or service.reply(address.path, query, self.headers)
                time.sleep(service.delay_s)
                if (status, body) != HANG_UP:
                    with suppress(ConnectionError):  # the client has stopped waiting
                        self.send(status, body, more)

            def send(self, status, body, more):
                kind = "application/json" if isinstance(body, dict) else "text/xml"
                body = json.dumps(body) if isinstance(body, dict) else body
                body = body.encode() if isinstance(body, str) else body
                self.send_response(status)
                for name, value in {
                    "Content-Type": kind,
                    "Content-Length": len(body),
                    **(more[0] if more else {}),
                }.items():
                    self.send_header(name, str(value))
                self.end_headers()
                if self.command != "HEAD":
                    self.wfile.write(body)

            do_GET = do_POST = do_HEAD = respond

            def log_message(self, *_):
                pass

        with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
            self.url = f"http://127.0.0.1:{server.server_port}"
            threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            try:
                yield self
            finally:
                server.shutdown()


def local_day(day, step):
    return pd.date_range(day, day + pd.DateOffset(days=1), freq=step, inclusive="left").tz_convert("UTC")


@lru_cache(maxsize=20_000)
def series_of_day(kind, day, step, products, currency, area):
    """A series for each product: a side, an addition to the true values, and a volume. Reserves come by block."""
    index = local_day(day, step)
    if kind == "A44":
        prices = true_prices(index)
        return [
            price_series(prices + shift, currency=currency, sequence=sequence, area=area)
            for sequence, shift, _ in products
        ]
    values = true_levels(index)
    edges = [0, *(np.flatnonzero(np.diff(values)) + 1 if kind == "A81" else ()), len(values)]
    return [
        balancing_series(kind, values.iloc[first:stop] + shift, side, volume_mw, currency=currency)
        for first, stop in pairwise(edges)
        for side, shift, volume_mw in products
    ]


class Entsoe(StandIn):
    """Day-ahead and reserve prices come in pages of 100 series, and imbalance prices are cut after ``cut_days``.

    Only ``days`` have balancing data and load. Germany's areas, Sweden's two auctions and France's half-hours are as
    reported of the real platform.
    """

    KEY = "entsoe-secret-1f2e3d"
    GERMAN_OPERATORS = ("DE_TENNET", "DE_AMPRION", "DE_50HZ", "DE_TRANSNET")
    currency = "EUR"
    zipped = False
    bare = False
    second_auction = False
    categories = True
    days = ("2023", "2024")
    absent_days = ()
    quarter_hour_days = ()
    #: Nothing is published after this day.
    today = "2200"
    cut_days = 10
    most_days = 366

    def reply(self, path, query, headers):
        if query["securityToken"] != self.KEY:
            return 401, f"<html>Unknown token {query['securityToken']}</html>"
        start = pd.to_datetime(query["periodStart"], format="%Y%m%d%H%M", utc=True).tz_convert("CET")
        end = pd.to_datetime(query["periodEnd"], format="%Y%m%d%H%M", utc=True).tz_convert("CET")
        offset = int(query.get("offset", 0))
        if (end - start).days > self.most_days or offset > 4800:
            return 400, acknowledgement("The amount of requested data exceeds allowed limit.")

        kind = query["documentType"]
        code = query.get("in_Domain") or query.get("controlArea_Domain") or query["out_Domain"]
        days = pd.date_range(start.normalize(), end, freq="D")  # with the day that the end only touches
        products = self.products(kind, query.get("processType"), Area(code).name)
        series = []
        for day in days[: self.cut_days if kind == "A85" else None]:
            if len(series) >= offset + 100 and "offset" in query:
                break
            text = f"{day:%Y-%m-%d}"
            if self.has(kind, Area(code).name, text):
                step = self.step(kind, Area(code).name, text)
                series += series_of_day(kind, day, step, products, self.currency, code)
            elif kind == "A44" and self.second_auction:
                series += series_of_day(kind, day, "h", products[:1], self.currency, code)
        if "offset" in query:
            series = series[offset : offset + 100]
        if not series:
            return 200, NO_DATA, {"Content-Type": "text/xml; charset=UTF-8" if kind == "A44" else "text/xml"}
        text = document(kind, series, process=query.get("processType", "A16"), area=code)
        zipped = self.zipped if kind in ("A44", "A65") else not self.bare
        return 200, as_zip({"a.xml": text}) if zipped else text

    def has(self, kind, area, day):
        if day in self.absent_days or day > self.today:
            return False
        if kind == "A44":
            return day >= "2015"
        if area.startswith("DE") and kind == "A81" and area not in self.GERMAN_OPERATORS:
            return False
        if area == "DE_LU" and kind == "A85" and day > "2022-06-21":
            return False
        return self.days[0] <= day <= self.days[1]

    def step(self, kind, area, day):
        if kind == "A44":
            return "15min" if day >= "2025-10-01" or day in self.quarter_hour_days else "h"
        if kind == "A81":
            return "h"
        return "30min" if area == "FR" and day < "2025" else "15min"

    def products(self, kind, process, area):
        if kind == "A44":
            return ((2, 1000, None), (None, 0, None)) if self.second_auction else ((None, 0, None),)
        if kind == "A85":
            return (("A05", 0, None), ("A04", -7, None)) if self.categories else (("", 0, None),)
        if process == "A52" and area.startswith("SE"):  # two auctions of FCR-N, and FCR-D upwards
            return (("A03", 0, 25), ("A03", 8, 75), ("A01", 100, 500))
        return {"A52": (("A03", 0, 40),), "A51": (("A01", 0, 300), ("A02", 500, 350)), "A16": (("", 0, None),)}[process]


class Cds(StandIn):
    KEY = "cds-secret-9a8b7c"
    licensed, points_work, most_days, polls, short = True, True, 31, 1, False

    def __init__(self):
        super().__init__()
        self.jobs = []
        #: Replies that the next looks at a job get, in place of its status.
        self.poll_faults = []

    def submitted(self):
        return [(path.split("/")[-2], query) for path, query in self.requests if path.endswith("/execution")]

    def reply(self, path, query, headers):
        parts = path.split("/")
        if "files" in parts:
            return 200, self.jobs[int(parts[-1])]["file"][: -20 if self.short else None]
        if path.endswith("/messages"):
            return 200, {"messages": []}
        if headers["PRIVATE-TOKEN"] != self.KEY:
            return 401, {"title": "Authentication failed", "detail": f"token {headers['PRIVATE-TOKEN']}"}
        if path.endswith("/execution"):
            if not self.licensed:
                return 403, {"title": "required licences not accepted", "detail": "see the dataset's page"}
            if len(query.get("day", ())) > self.most_days:
                return 403, {"title": "cost limits exceeded", "detail": "Your request is too large"}
            failing = "location" in query and not self.points_work
            self.jobs.append({"file": b"" if failing else self.file(query), "polls": 0})
            return 201, {"links": [{"rel": "monitor", "href": f"{self.url}/retrieve/v1/jobs/{len(self.jobs) - 1}"}]}
        if "jobs" not in parts:
            return 200, {}
        number = int(parts[parts.index("jobs") + 1])
        if self.poll_faults:
            return self.poll_faults.pop(0)
        job = self.jobs[number]
        if job.get("expired"):
            return 404, {"title": "job not found"}
        if path.endswith("/results"):
            asset = {"asset": {"value": {"href": f"{self.url}/files/{number}", "file:size": len(job["file"])}}}
            return (200, asset) if job["file"] else (400, {"title": "The job has failed", "traceback": "withdrawn"})
        job["polls"] += 1
        status = "running" if job["polls"] <= self.polls else "successful" if job["file"] else "failed"
        return 200, {"status": status, "links": [{"rel": "self", "href": self.url + path}]}

    def file(self, query):
        if "location" in query:
            first, last = query["date"][0].split("/")
            times, place = pd.date_range(first, f"{last} 23:00", freq="h"), query["location"]
        else:
            times = pd.to_datetime(
                [
                    f"{query['year'][0]}-{query['month'][0]}-{day} {hour}"
                    for day in query["day"]
                    for hour in query["time"]
                ]
            )
            north, west, south, east = query["area"]
            place = {"latitude": np.arange(north, south - 0.1, -0.25), "longitude": np.arange(west, east + 0.1, 0.25)}
        speed = xr.DataArray(true_wind(times.tz_localize("UTC")).to_numpy(), {"valid_time": times})
        speed = (
            speed.assign_coords(place) if "location" in query else speed.expand_dims(place).transpose("valid_time", ...)
        )
        fields = {
            "instant": xr.Dataset({"u100": speed * 0.6, "v100": speed * -0.8, "u10": speed * 0.5, "v10": speed * 0})
        }
        if "surface_solar_radiation_downwards" in query["variable"]:
            # 500 W/m² from 11:00 to 12:00 UTC, stamped at the end of that hour.
            fields["instant"]["t2m"] = speed * 0 + 283.15
            fields["accum"] = xr.Dataset({"ssrd": speed * 0 + (speed["valid_time"].dt.hour == 12) * 500 * 3600.0})
        members = {}
        for name, data in fields.items():
            with tempfile.TemporaryDirectory() as folder:
                data.to_netcdf(Path(folder, "a"), engine="scipy")  # netCDF4 is not safe beside the test's own thread
                members[f"data_stream-oper_stepType-{name}.nc"] = Path(folder, "a").read_bytes()
        return as_zip(members) if len(members) > 1 or "location" in query else next(iter(members.values()))


class OpenMeteo(StandIn):
    def reply(self, path, query, headers):
        index = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h", tz="UTC")
        metric = query.get("wind_speed_unit") == "ms"
        hourly = {
            "time": index.strftime("%Y-%m-%dT%H:%M").tolist(),
            "wind_speed_100m": (true_wind(index) * (1 if metric else 3.6)).tolist(),
        }
        if "shortwave_radiation" in query["hourly"]:
            hourly |= {"shortwave_radiation": ((index.hour == 12) * 500).tolist(), "temperature_2m": [10] * len(index)}
        units = {"wind_speed_100m": "m/s" if metric else "km/h", "shortwave_radiation": "W/m²", "temperature_2m": "°C"}
        return 200, {
            "latitude": round(float(query["latitude"]) * 4) / 4,
            "longitude": round(float(query["longitude"]) * 4) / 4,
            "utc_offset_seconds": 0,
            "hourly_units": units,
            "hourly": hourly,
        }


class EnergyCharts(StandIn):
    ZONES = (
        "AT BE BG CH CZ DE-LU DE-AT-LU DK1 DK2 EE ES FI FR GR HR HU IE(SEM) IT-Calabria IT-Centre-North "
        "IT-Centre-South IT-North IT-SACOAC IT-SACODC IT-Sardinia IT-Sicily IT-South LT LV ME NL NO1 NO2 NO2NSL NO3 "
        "NO4 NO5 PL PT RO RS SE1 SE2 SE3 SE4 SI SK"
    )

    def reply(self, path, query, headers):
        if query["bzn"] not in self.ZONES.split():
            return 404, "no content available"
        index = pd.date_range(query["start"], f"{query['end']} 23:00", freq="h", tz="CET").tz_convert("UTC")
        if index[-1] >= QUARTER_HOURS_SINCE:
            quarters = pd.date_range(
                max(index[0], QUARTER_HOURS_SINCE), index[-1] + pd.Timedelta("45min"), freq="15min"
            )
            index = index.union(quarters)
        seconds = index.as_unit("s").asi8.tolist()
        return 200, {
            "license_info": "as stated",
            "unix_seconds": seconds,
            "price": true_prices(index).tolist(),
            "unit": "No Unit",
        }
