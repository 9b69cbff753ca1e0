"""Replays a calendar's dates with plain loops. It shares no code with `maintopt.scheduling`.

`tests/conftest.py` passes every calendar that a test makes through `check`.
"""

import math
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import pairwise

import pytest

from maintopt.plan.calendar import read_calendar
from maintopt.policies import POLICIES

DAY, HOUR = timedelta(days=1), timedelta(hours=1)


def check(dated, **changes):
    """Fail unless the dates keep every rule, and the tables say what the dates imply."""
    if dated.status != "infeasible":
        replay = Replay(dated, changes)
        for name in dir(replay):
            if name.startswith("check_"):
                getattr(replay, name)()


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

    def open_share(self, number):
        start, end = self.edges[number : number + 2]
        day, lost = moment(start.date()), timedelta()
        while self.settings.blackouts and day < end:
            lost += (min(day + DAY, end) - max(day, start)) * self.in_blackout(day)
            day += DAY
        return 1 - lost / (end - start)

    def check_dates(self):
        for job in self.jobs:
            assert self.edges[0] <= moment(job["date"]) < self.edges[-1], job
            assert self.period_of(moment(job["date"])) == job["period"] - 1, job
            assert not self.in_blackout(moment(job["date"])), job
        for asset in self.assets.values():
            for job, following in pairwise(asset["jobs"]):
                assert job["period"] + job["periods"] <= following["period"], job

    def in_shutdown(self, when):
        return any(first <= when.date() <= last for first, last in self.settings.shutdowns or ())

    def capacity(self, trade, number):
        hours, extra = (
            given.get(trade) if isinstance(given, dict) else given
            for given in (self.settings.crew_hours, self.settings.shutdown_hours)
        )
        if not (share := self.open_share(number)):
            return 0
        if extra is not None and self.periods[number]["shutdown"]:
            return extra
        if isinstance(hours, tuple):
            return hours[number]
        return math.inf if hours is None else hours * share

    def needs(self, job):
        """The job's hours by trade."""
        asset, crew = self.assets[job["name"]], self.settings.crew_hours
        hours = asset.get("crew_hours", 1)
        if not isinstance(crew, dict):
            return {"": hours * job["count"]}
        column = next((c for h, c in self.plan.table.extra.items() if h.lower() == "trade"), None)
        text = (column is not None and column[asset["row"]]) or next(iter(crew))
        parts = [part.split() for part in text.lower().replace("+", ";").split(";")]
        return {name: float((*own, hours)[0]) * job["count"] for name, *own in parts}

    def check_crew(self):
        """The work can be shared out over each job's own periods, within each period's load."""
        rows = self.dated.crew.to_dict("records") or self.periods
        jobs = sorted(self.jobs, key=lambda job: job["period"] + job["periods"])
        left = [self.needs(job) for job in jobs]
        for job, needed in zip(jobs, left, strict=True):
            assert job["crew_hours"] == pytest.approx(sum(needed.values())), job
        for row in rows:
            trade, load = row.get("trade", ""), row["crew_load"]
            assert load <= self.capacity(trade, row["period"] - 1) + 1e-6, row
            for job, needed in zip(jobs, left, strict=True):
                if trade in needed and 0 <= row["period"] - job["period"] < job["periods"]:
                    done = min(load, needed[trade])
                    load, needed[trade] = load - done, needed[trade] - done
            assert load <= 1e-9 * row["crew_load"], row
        for job, needed in zip(jobs, left, strict=True):
            assert sum(needed.values()) <= 1e-6 * job["crew_hours"], job

    def check_groups(self):
        for group in self.plan.groups:
            jobs = [job for name in group.members for job in self.assets[name]["jobs"]]
            out = [job["period"] + later for job in jobs for later in range(job["periods"])]
            spare = max(len(group.members) - group.units_needed, 1)
            assert all(out.count(period) <= spare for period in out), group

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
