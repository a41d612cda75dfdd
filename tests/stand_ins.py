"""Loopback servers that answer as the real services are reported to. Their data is a known function of time."""

import io
import json
import tempfile
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import xarray as xr

EPOCH = pd.Timestamp("2000-01-01", tz="UTC")
QUARTER_HOURS_SINCE = pd.Timestamp("2025-09-30 22:00", tz="UTC")
NO_DATA = (
    "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data "
    "found</text></Reason></Acknowledgement_MarketDocument>"
)


def true_prices(index):
    """Flat from 20:00 UTC to midnight, so that curve type A03 omits points, trailing ones too."""
    return pd.Series(np.where(index.hour >= 20, 0, index.hour * 3 + index.minute / 15) + index.day_of_year / 4.0, index)


def true_wind(index):
    return pd.Series(8 + 5 * np.sin(((index - EPOCH) / pd.Timedelta(hours=17)).to_numpy()), index)


def price_document(days, *, currency="EUR", contract="A01", sequence=None, area="10YNL----------L"):
    body = ""
    for day in days:
        step = day.index[1] - day.index[0]
        points = "".join(
            f"<Point><position>{at + 1}</position><price.amount>{price}</price.amount></Point>"
            for at, price in enumerate(day)
            if at == 0 or price != day.iloc[at - 1]
        )
        tag, number = "classificationSequence_AttributeInstanceComponent.position", day.attrs.get("sequence", sequence)
        body += (
            f"<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID>"
            f"<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>"
            f"<currency_Unit.name>{currency}</currency_Unit.name>"
            f"{f'<{tag}>{number}</{tag}>' if number else ''}<curveType>A03</curveType>"
            f"<Period><timeInterval><start>{day.index[0]:%Y-%m-%dT%H:%MZ}</start>"
            f"<end>{day.index[-1] + step:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
            f"<resolution>PT{step.seconds // 60}M</resolution>{points}</Period></TimeSeries>"
        )
    return (
        "<Publication_MarketDocument "
        f'xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"><type>A44</type>{body}</Publication_MarketDocument>'
    )


def balancing_document(kind, parts, *, process="A16", currency="EUR"):
    """``parts`` are (values, direction or category). Curve type A03 omits a point that equals the one before."""
    amount = {"A85": "imbalance_Price.amount", "A81": "procurement_Price.amount", "A65": "quantity"}[kind]
    body = ""
    for values, side in parts:
        step = pd.Timedelta(values.index.freq)
        category = f"<imbalance_Price.category>{side}</imbalance_Price.category>" if side and kind == "A85" else ""
        points = "".join(
            f"<Point><position>{at + 1}</position><{amount}>{value}</{amount}>{category}</Point>"
            for at, value in zip(np.flatnonzero(values.diff() != 0), values[values.diff() != 0], strict=True)
        )
        body += (
            f"<TimeSeries><flowDirection.direction>{side}</flowDirection.direction>"
            f"<currency_Unit.name>{currency}</currency_Unit.name><curveType>A03</curveType>"
            f"<Period><timeInterval><start>{values.index[0]:%Y-%m-%dT%H:%MZ}</start>"
            f"<end>{values.index[-1] + step:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
            f"<resolution>PT{step.seconds // 60}M</resolution>{points}</Period></TimeSeries>"
        )
    root = "GL_MarketDocument" if kind == "A65" else "Balancing_MarketDocument"
    return (
        f'<{root} xmlns="urn:x"><type>{kind}</type><process.processType>{process}</process.processType>{body}</{root}>'
    )


def true_levels(index):
    """Constant in each local block of four hours, and different in the next."""
    local = index.tz_convert("CET")
    return pd.Series(local.day_of_year + 10.0 * (local.hour // 4), index)


def as_zip(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


class StandIn:
    """``script`` maps the number of a request, from zero, to a reply that replaces the usual one."""

    def __init__(self):
        self.requests, self.script, self.url = [], {}, ""

    @contextmanager
    def running(self):
        service = self

        class Handler(BaseHTTPRequestHandler):
            def respond(self):
                address = urlsplit(self.path)
                sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                query = json.loads(sent)["inputs"] if sent else dict(parse_qsl(address.query))
                number = len(service.requests)
                service.requests.append((address.path, query))
                status, body, *more = service.script.get(number) or service.reply(address.path, query, self.headers)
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


class Entsoe(StandIn):
    KEY = "entsoe-secret-1f2e3d"
    currency, zipped, second_auction, absent_days = "EUR", False, False, ()
    bare, categories, days = False, True, ("2023", "2024")

    def reply(self, path, query, headers):
        if query["securityToken"] != self.KEY:
            return 401, f"<html>Unknown token {query['securityToken']}</html>"
        start, end = (
            pd.to_datetime(query[name], format="%Y%m%d%H%M", utc=True).tz_convert("CET")
            for name in ("periodStart", "periodEnd")
        )
        if query["documentType"] != "A44":
            return self.other_reply(query, start, end)
        days = []
        for day in pd.date_range(start.normalize(), end, freq="D"):  # with the day that the end only touches
            step = "15min" if day >= QUARTER_HOURS_SINCE else "h"
            prices = true_prices(
                pd.date_range(day, day + pd.DateOffset(days=1), freq=step, inclusive="left").tz_convert("UTC")
            )
            if self.second_auction:
                days.append(prices + 1000)
                days[-1].attrs["sequence"] = 2
            days += [] if f"{day:%Y-%m-%d}" in self.absent_days else [prices]
        days = days[int(query["offset"]) :][:100]
        if not days or start.year < 2015:
            return 200, NO_DATA, {"Content-Type": "text/xml; charset=UTF-8"}
        document = price_document(days, currency=self.currency, area=query["in_Domain"])
        return 200, as_zip({"a.xml": document}) if self.zipped else document

    def other_reply(self, query, start, end):
        """Imbalance prices, cut at ten days; reserve prices, cut at 100 series; load. Only ``days`` have data."""
        kind, parts = query["documentType"], []
        sides = {"A52": {"A03": 0}, "A51": {"A01": 0, "A02": 500}, "A16": {"": 0}}.get(query.get("processType"))
        sides = sides or ({"A05": 0, "A04": -7} if self.categories else {"": 0})
        for day in pd.date_range(start.normalize(), end, freq="D")[: 10 if kind == "A85" else None]:
            if f"{day:%Y-%m-%d}" in self.absent_days or not self.days[0] <= f"{day:%Y-%m-%d}" <= self.days[1]:
                continue
            step = "h" if kind == "A81" else "15min"
            values = true_levels(
                pd.date_range(day, day + pd.DateOffset(days=1), freq=step, inclusive="left").tz_convert("UTC")
            )
            for piece in [block.asfreq(step) for _, block in values.groupby(values)] if kind == "A81" else [values]:
                parts += [(piece + shift, side) for side, shift in sides.items()]
        if not parts:
            return 200, NO_DATA
        document = balancing_document(
            kind, parts[:100], process=query.get("processType", "A16"), currency=self.currency
        )
        return 200, document if self.bare or kind == "A65" else as_zip({"a.xml": document})


class Cds(StandIn):
    KEY = "cds-secret-9a8b7c"
    licensed, points_work, most_days, polls, short = True, True, 31, 1, False

    def __init__(self):
        super().__init__()
        self.jobs = []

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
        job = self.jobs[number]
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
                    f"{query['year'][0]}-{query['month'][0]}-{day} {time}"
                    for day in query["day"]
                    for time in query["time"]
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
            "latitude": 52.0,
            "longitude": 4.0,
            "utc_offset_seconds": 0,
            "hourly_units": units,
            "hourly": hourly,
        }


class EnergyCharts(StandIn):
    def reply(self, path, query, headers):
        if query["bzn"] == "GB":
            return 404, "no content available"
        index = pd.date_range(query["start"], f"{query['end']} 23:00", freq="h", tz="CET").tz_convert("UTC")
        seconds = [int(time.timestamp()) for time in index]
        return 200, {
            "license_info": "as stated",
            "unix_seconds": seconds,
            "price": true_prices(index).tolist(),
            "unit": "No Unit",
        }
