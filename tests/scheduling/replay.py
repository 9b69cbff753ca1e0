"""Replays a calendar's dates with plain loops. It shares no code with `maintopt.scheduling`.

`tests/conftest.py` passes every calendar that a test makes through `check`.
"""

import math
import re
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import pairwise

import brute
import pytest

from maintopt.lifetime import LAWS
from maintopt.plan.calendar import read_calendar
from maintopt.policies import POLICIES

DAY, HOUR, SECOND = timedelta(days=1), timedelta(hours=1), timedelta(seconds=1)
PLAIN_POLICIES = ("age", "minimal_repair", "imperfect_repair")
PLAIN_LAWS = ("weibull", "gamma", "lognormal", "normal")


def check(dated, **changes):
    """Fail unless the dates keep every rule, and the tables say what the dates imply."""
    if dated.status != "infeasible":
        replay = Replay(dated, changes)
        for name in dir(replay):
            if name.startswith("check_"):
                getattr(replay, name)()


def span(job):
    """The periods over which a job runs, counted from 0."""
    return range(job["period"] - 1, job["period"] - 1 + job["periods"])


def moment(day):
    return datetime.fromisoformat(str(day))


class Replay:
    def __init__(self, dated, changes):
        self.dated, self.plan = dated, dated.plan
        given = vars(self.plan.calendar) if self.plan.calendar else {}
        given = given | {key: value for key, value in changes.items() if value is not None}
        self.settings, _ = read_calendar(given, lambda *place: "")
        self.periods = dated.periods.to_dict("records")
        self.jobs = dated.jobs.to_dict("records")
        self.edges = [moment(period["start"]) for period in self.periods]
        last = self.periods[-1]["last_date"]
        self.edges.append(moment(last) + DAY * (len(last) == len("2027-01-04")))
        table = self.plan.table
        self.assets = {}
        for row, name in enumerate(table.names):
            keys = {key: float(column[row]) for key, column in table.numbers.items()}
            asset = {key: value for key, value in keys.items() if not math.isnan(value)}
            asset |= {key: column[row] for key, column in table.texts.items() if key != "records"}
            asset |= {"name": name, "row": row, "policy": list(POLICIES)[table.policy[row]]}
            asset["law"] = list(LAWS)[table.law[row]]
            self.assets[name] = asset | {"jobs": [job for job in self.jobs if job["name"] == name]}

    def period_of(self, when):
        return next(n for n, (_, end) in enumerate(pairwise(self.edges)) if when < end)

    def use(self, when):
        """The plan's time from the start until a moment."""
        number = self.period_of(when) if when < self.edges[-1] else len(self.periods) - 1
        start, end = self.edges[number : number + 2]
        periods, year = number + (when - start) / (end - start), self.plan.time_per_year
        if self.settings.use_per_period:
            return periods * self.settings.use_per_period
        if self.plan.time_unit in ("months", "years") and start.day == end.day:
            months = 12 * (end.year - start.year) + end.month - start.month
            return periods * months * year / 12
        return (when - self.edges[0]) / HOUR * (year or 8760) / 8760

    def running(self, asset, since, until):
        share = asset["use_per_year"] / self.plan.time_per_year if "use_per_year" in asset else 1
        return share * (self.use(until) - self.use(since))

    def in_blackout(self, when):
        return any(first <= when.date() <= last for first, last in self.settings.blackouts or ())

    def share(self, number, applies):
        """The share of a period that lies on days to which something applies."""
        start, end = self.edges[number : number + 2]
        day, covered = moment(start.date()), timedelta()
        while day < end:
            covered += (min(day + DAY, end) - max(day, start)) * applies(day)
            day += DAY
        return covered / (end - start)

    def in_shutdown(self, when):
        return any(first <= when.date() <= last for first, last in self.settings.shutdowns or ())

    def check_dates(self):
        for job in self.jobs:
            day, last = moment(job["date"]), moment(job["last_date"])
            assert self.edges[0] <= day <= last <= self.edges[-1], job
            assert self.period_of(day) == job["period"] - 1, job
            last -= SECOND * (" " in job["date"])
            assert self.period_of(last) == span(job)[-1], job
            assert not self.in_blackout(day), job
            assert not self.in_blackout(last), job
            assert self.in_shutdown(day) or not job["shutdown"], job
        for asset in self.assets.values():
            for job, following in pairwise(asset["jobs"]):
                assert span(job)[-1] < span(following)[0], job

    def needs(self, job):
        """A job's hours by trade."""
        asset, crew, found = self.assets[job["name"]], self.settings.crew_hours, {}
        if not isinstance(crew, dict):
            return {"": job["count"] * asset.get("crew_hours", 1)}
        column = next((c for h, c in self.plan.table.extra.items() if h.lower() == "trade"), None)
        text = (column is not None and column[asset["row"]]) or next(iter(crew))
        for part in re.split("[;+]", text):
            trade, hours = re.fullmatch(r"\s*(.*?)(?:\s+([\d.]+)\s*h?)?\s*", part).groups()
            found[trade.lower()] = job["count"] * float(hours or asset.get("crew_hours", 1))
        return found

    def hours(self, trade, number):
        """What a trade can work in a period."""
        hours, extra = (
            {name.lower(): own for name, own in given.items()}.get(trade)
            if isinstance(given, dict)
            else given
            for given in (self.settings.crew_hours, self.settings.shutdown_hours)
        )
        if not (share := 1 - self.share(number, self.in_blackout)):
            return 0
        if extra is not None and self.periods[number]["shutdown"]:
            return extra
        if isinstance(hours, tuple):
            return hours[number]
        return math.inf if hours is None else hours * share

    def check_crew(self):
        """The work can be shared out over each job's own periods, within each period's load."""
        rows = self.dated.crew.to_dict("records") or self.periods
        jobs = sorted(self.jobs, key=lambda job: span(job)[-1])
        left = [self.needs(job) for job in jobs]
        for job, needed in zip(jobs, left, strict=True):
            assert job["crew_hours"] == pytest.approx(sum(needed.values())), job
        for row in rows:
            trade, load = row.get("trade", "").lower(), row["crew_load"]
            assert load <= self.hours(trade, row["period"] - 1) + 1e-6, row
            for job, needed in zip(jobs, left, strict=True):
                if trade in needed and row["period"] - 1 in span(job):
                    done = min(load, needed[trade])
                    load, needed[trade] = load - done, needed[trade] - done
            assert load <= 1e-9 * row["crew_load"], row
        for job, needed in zip(jobs, left, strict=True):
            assert sum(needed.values()) <= 1e-6 * job["crew_hours"], job

    def check_pins(self):
        """Those from the file of a work list are left to the tests that write one."""
        for entry in self.settings.pins or ():
            for name, days in entry.items() if isinstance(entry, dict) else ():
                jobs = [job for job in self.assets[name]["jobs"] if job["pinned"]]
                for day in days:
                    assert day in [moment(job["date"]) for job in jobs], (name, day)

    def check_groups(self):
        for group in self.plan.groups:
            out = [
                n for name in group.members for job in self.assets[name]["jobs"] for n in span(job)
            ]
            spare = max(len(group.members) - group.units_needed, 1)
            assert all(out.count(number) <= spare for number in out), group

    def check_left_out(self):
        """An asset that is overdue has a date, or the first warnings say why not."""
        said = self.dated.shortfalls
        assert self.dated.warnings[: len(said)] == said
        left_out = list(self.dated.left_out.get("name", ()))
        assert not left_out or "has no date" in said[0]
        for row in self.dated.assets.to_dict("records"):
            if row["overdue"] and row["deferred"] and not self.assets[row["name"]]["jobs"]:
                assert row["name"] in left_out, row

    def stretches(self, asset):
        """From each job to the next: when it begins and ends, the age at first, and the job."""
        since, age = self.edges[0], asset.get("current_age", 0)
        for job in [*asset["jobs"], None]:
            until = moment(job["date"]) if job else self.edges[-1]
            yield since, until, age, job
            since = until
            age = asset.get("repair_age", 0) if job and job["action"] == "repair" else 0

    def has_plain_ages(self, asset):
        """Whether the age after a job is stated, and needs no policy to work it out."""
        if not POLICIES[asset["policy"]].__module__.startswith("maintopt"):
            return False
        return asset["policy"] != "imperfect_repair" or "repair_age" in asset

    def check_bounds(self):
        for asset in filter(self.has_plain_ages, self.assets.values()):
            depth = asset.get("repair_age", 0)
            low, high = asset.get("min_interval", 0), asset.get("max_interval", math.inf)
            for number, (since, until, age, job) in enumerate(self.stretches(asset)):
                reached = age + self.running(asset, since, until)
                excused = number == 0 and self.dated.assets["past_limit"][asset["row"]]
                assert excused or reached - depth <= high * (1 + 1e-6), (asset["name"], until)
                if job:
                    assert job["age"] == pytest.approx(reached, rel=1e-4, abs=1e-9), job
                    assert not low or reached - depth >= low * (1 - 1e-6), job

    def setup_cost(self, asset):
        cost, group = self.settings.setup_cost or 0, asset.get("setup_group", "")
        if not isinstance(cost, int | float):
            return cost.get(group, 0)
        grouped = any(other.get("setup_group") for other in self.assets.values())
        return cost if group or not grouped else 0

    def check_spend(self):
        setups, spend = defaultdict(dict), defaultdict(float)
        for job in self.jobs:
            asset = self.assets[job["name"]]
            if not self.in_shutdown(moment(job["date"])):
                setups[job["period"]][asset.get("setup_group")] = self.setup_cost(asset)
            spend[job["period"]] += 0 if math.isnan(job["spend"]) else job["spend"]
        for period in self.periods:
            shared = sum(setups[period["period"]].values())
            assert period["setup_cost"] == pytest.approx(shared), period
            if not math.isnan(period["spend"]):
                assert period["spend"] == pytest.approx(spend[period["period"]] + shared), period

    def check_cash(self):
        by_year, start = defaultdict(float), self.edges[0]
        for number, period in enumerate(self.periods):
            days = [moment(job["date"]) for job in self.jobs if job["period"] == number + 1]
            day = min(days, default=self.edges[number])
            year = day.year - start.year - ((day.month, day.day) < (start.month, start.day))
            by_year[year] += period["spend"]
        by_period = dict(enumerate(period["spend"] for period in self.periods))
        for spend, cash in (
            (by_year, self.settings.cash_per_year),
            (by_period, self.settings.cash_per_period),
        ):
            for number, spent in spend.items() if cash is not None else ():
                most = cash[number] if isinstance(cash, tuple) else cash
                assert not spent > most * (1 + 1e-6) + 1e-6, (number, spent)

    def wear(self, asset, start, end):
        """The failures of an asset's units between two moments, from the ages that they have."""
        total = 0.0
        for since, until, age, _ in self.stretches(asset):
            if since < end and until > start:
                first, last = (
                    age + self.running(asset, since, when)
                    for when in (max(since, start), min(until, end))
                )
                total += brute.cumulative_hazard(asset, last) - brute.cumulative_hazard(
                    asset, first
                )
        return asset.get("count", 1) * float(total)

    def check_each_period(self):
        """The plain assets alone must do no worse than is reported for all, in the worst case."""
        if self.settings.limits != "each_period":
            return
        limits, plan = self.plan.limits, self.plan
        excused = {(row.limit, row.period) for row in self.dated.breaches.itertuples()}
        grouped = {name for group in plan.groups for name in group.members}
        plain = [
            asset
            for asset in self.assets.values()
            if asset["policy"] in PLAIN_POLICIES and asset["law"] in PLAIN_LAWS
            if self.has_plain_ages(asset) and "units_needed" not in asset
            if asset["jobs"] and asset["name"] not in grouped
            if plan.factors is None and not plan.table.modes
        ]
        for number, period in enumerate(self.periods):
            start, end = self.edges[number : number + 2]
            length, failures, down = self.use(end) - self.use(start), 0.0, 0.0
            for asset in plain:
                failed = self.wear(asset, start, end)
                failures += failed
                if asset["policy"] == "minimal_repair":
                    down += failed * asset.get("failure_time", 0)
                    for job in asset["jobs"]:
                        if job["period"] == number + 1 and not job["shutdown"]:
                            down += job["count"] * asset.get("preventive_time", 0)
            if limits.reliability:
                replayed = math.exp(-limits.mission_time * failures / length)
                assert period["reliability"] <= replayed * (1 + 1e-6), period
                kept = period["reliability"] >= limits.reliability * (1 - 1e-6)
                assert kept or ("reliability", number + 1) in excused, period
            if limits.downtime:
                assert period["downtime"] >= down / length * (1 - 1e-6), period
                kept = period["downtime"] <= limits.downtime * (1 + 1e-6)
                assert kept or ("downtime", number + 1) in excused, period
