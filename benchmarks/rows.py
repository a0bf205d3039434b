"""Every row of the benchmark, by group, with its targets."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from benchmarks.bench import DRAWN_INSTANCES, Bench
from benchmarks.figures import Figure, Outcome

QBUZZ = {  # The cost of the best plan known before this solver, and a gap in percent that is sure to be below it.
    "qbuzz-terschelling": (4773.89, 1.5),
    "qbuzz-leiden-1-2": (14164.04, 2.0),
    "qbuzz-leiden-3-4-14": (15535.55, 2.0),
    "qbuzz-leiden": (26954.28, 0.78),
}
SIDE_BY_SIDE_S = {
    **dict.fromkeys((*QBUZZ, "emery-go-round"), 60),
    **{"barrie": 120, "cairns": 120, "kingston": 300, "kaunas": 120, "riga": 300, "vilnius": 300},
}
METHODS = ("crew", "sequential", "integrated")
WITH_BLOCKS = ("barrie", "kingston", "kaunas")
WEN_100 = ("D2_S4_C100_01", "D2_S4_C100_02", "D2_S4_C100_03", "D4_S8_C100_06", "D4_S8_C100_08")
WEN_500 = ("D4_S8_C500_11", "D4_S8_C500_12", "D4_S8_C500_14", "D8_S16_C500_16", "D8_S16_C500_19")
PEPIN_S = {"m4n500s0": 30, "m4n500s1": 30, "m8n500s0": 30, "m8n500s1": 30, "m4n1000s0": 120, "m8n1000s0": 120}
PEER_S = {  # The product's limit, and the peer's.
    ("terminal", "barrie"): (5, 20),
    ("terminal", "kingston"): (30, 170),
    ("route", "barrie"): (5, 5),
    ("route", "kingston"): (5, 5),
    ("route", "riga"): (10, 20),
}
ROBUST_S = {"barrie": 15, "kingston": 25}
BUFFERS_MIN, DELAY_PRICES = (0, 2, 5), (0.01, 0.03, 0.1, 0.15, 0.2, 0.3)
STAGES = ("ingest", "pipeline", "warehouse", "report")
QUICK = (
    "qbuzz-leiden-1-2.integrated.60",
    "barrie.integrated.120",
    "kingston.vehicles.30",
    "wen.D2_S4_C100_01",
    "pepin.m4n500s0",
)


@dataclass(frozen=True)
class Row:
    name: str
    function: str
    """As `module.function`, so that the process that starts the rows imports none of their libraries."""
    arguments: tuple[Any, ...]
    limit_s: float
    targets: tuple[Figure, ...] = ()
    """The row's own. Their values are not read."""
    usual: tuple[Figure, ...] = ()
    """The targets that it shares with all rows of its kind."""
    ends_at: float | None = None
    """The gap at which it may end, where that is not its target."""

    def run(self, bench: Bench) -> Outcome:
        module, function = self.function.split(".")
        if bench.until_target:
            ends = (each.at_most for each in self.targets if each.name in ("gap", "rest over best", "over best known"))
            bench = replace(bench, target_gap=self.ends_at or next(ends, None))
        measure = getattr(importlib.import_module(f"benchmarks.{module}"), function)
        return Outcome(measure(bench.shared, bench.work)) if module in STAGES else measure(bench, *self.arguments)

    def judged(self, figures: list[Figure]) -> list[Figure]:
        """The figures with today's targets. A target without its figure is missed."""
        values = {figure.name: figure for figure in figures}
        for target in (*self.usual, *self.targets):
            values[target.name] = replace(target, value=values[target.name].value if target.name in values else None)
        return list(values.values())


def _most(name: str, limit: float, unit: str = "") -> Figure:
    return Figure(name, None, unit, at_most=limit)


def _below(name: str, limit: float, unit: str = "") -> Figure:
    return Figure(name, None, unit, below=limit)


def _gap(percent: float) -> Figure:
    return _most("gap", percent, "%")


def _in_time(limit_s: float) -> Figure:
    return _most("solve", 1.05 * limit_s, "s")


SERVED, NO_EXTRA_BUS = _most("unserved trips", 0), _most("extra buses", 0)


def _case(case: str, method: str, limit_s: int, *targets: Figure, seed: int = 0, threads: int | None = None) -> Row:
    name = f"{case}.{method}.{limit_s}" + (f".seed{seed}" if seed else "") + (f".threads{threads}" if threads else "")
    usual = (SERVED, _most("audit faults", 0), _most("first plan", limit_s / 10, "s"), _in_time(limit_s))
    return Row(name, "cases.plan_case", (case, method, limit_s, seed, threads), limit_s, targets, usual)


def _qbuzz() -> Iterator[Row]:
    for case, (known, enough) in QBUZZ.items():
        for seed in range(3):
            row = _case(case, "integrated", 60, _most("cost", known), _most("bound", known), _gap(3), seed=seed)
            yield replace(row, ends_at=enough)


def _side_by_side(elsewhere: set[str]) -> Iterator[Row]:
    for case, limit_s in SIDE_BY_SIDE_S.items():
        for method in METHODS[case not in WITH_BLOCKS :]:
            if (row := _case(case, method, limit_s)).name not in elsewhere:
                yield row
    yield _case("barrie", "integrated", 120, threads=1)


def _preset(preset: str, limit_s: int) -> Row:
    usual = (SERVED, _most("first plan", limit_s / 10, "s"), _in_time(limit_s))
    arguments = ("barrie", preset, limit_s)
    return Row(f"barrie-{preset}.integrated.{limit_s}", "cases.under_preset", arguments, limit_s, (_gap(5),), usual)


def _huisman(trips: int, method: str, limit_s: int) -> Row:
    targets, usual = (_gap(3),) if method == "integrated" else (), (SERVED, _in_time(limit_s))
    arguments = (trips, method, limit_s)
    return Row(f"huisman.{trips}.{method}", "huisman.means", arguments, DRAWN_INSTANCES * limit_s, targets, usual)


def _public(kind: str, name: str, limit_s: int, *targets: Figure) -> Row:
    usual = (_most("bound over best known", 0), _in_time(limit_s))
    return Row(f"{kind}.{name}", "public_runs.against_best", (kind, name, limit_s), limit_s, targets, usual)


def _delays() -> Iterator[Row]:
    ways: dict[str, dict[str, float]] = {
        f"buffer{minutes}": {"network.min_layover_min": minutes} for minutes in BUFFERS_MIN
    }
    ways |= {f"price{price}": {"robust.delay_price": price} for price in DELAY_PRICES}
    for case, limit_s in ROBUST_S.items():
        for way, settings in (ways | {"reserve": {"robust.soc_reserve": 0.1}} if case == "barrie" else ways).items():
            yield Row(
                f"delays.{case}.{way}", "delays.planned_and_played", (case, limit_s, settings), limit_s, (), (SERVED,)
            )


GROUPS: dict[str, list[Row]] = {
    "qbuzz": list(_qbuzz()),
    "cities": [
        _case("barrie", "integrated", 120, _gap(3)),
        _case("cairns", "integrated", 120, _gap(3)),
        _case("kingston", "vehicles", 30, _gap(1)),
        _case("kingston", "integrated", 300, _gap(5)),
        _case("riga", "vehicles", 120, _gap(1)),
        _case("riga", "integrated", 600, _gap(8)),
        _case("vilnius", "integrated", 900, _gap(10), _below("peak memory", 8, "GB")),
        _case("mexico-city", "vehicles", 600, _gap(5), _below("peak memory", 12, "GB")),
    ],
    "fleets": [
        _case("barrie-operations", "integrated", 180, _gap(6)),
        _case("kingston-operations", "integrated", 300, _gap(6)),
        _case("kaunas-operations", "integrated", 600, _gap(6)),
        _case("qbuzz-leiden-two-plugs", "integrated", 60),
    ],
    "rules": [*(_preset(name, 180) for name in ("eu", "de", "gb", "pl", "us")), _case("kaunas", "crew", 120, _gap(2))],
    "huisman": [_huisman(n, how, 30) for n in (80, 100, 160, 200, 320, 400) for how in ("sequential", "integrated")],
    "simulate": [Row("simulate.kingston", "delays.speed", ("kingston", 5), 5, (_below("whole command", 10, "s"),))],
    "delays": list(_delays()),
    "replan": [
        Row(
            "replan.kingston",
            "replan.speed",
            ("kingston", 20),
            20 + 12,
            (_most("whole command", 20, "s"), _most("breaches not named", 0), _most("started events changed", 0)),
        )
    ],
    "rolling": [
        Row(
            "rolling.barrie",
            "replan.rolling",
            ("barrie", 15),
            3 * 15 + 100,
            (_below("delay cost against static", 0, "%"),),
        )
    ],
    "wen": [
        *(_public("wen", name, 10, NO_EXTRA_BUS, _most("rest over best", 1, "%")) for name in WEN_100),
        *(_public("wen", name, 120, _most("over best known", 0)) for name in WEN_500),
    ],
    "pepin": [
        _public("pepin", name, s, NO_EXTRA_BUS, _most("rest over best", 0.3, "%")) for name, s in PEPIN_S.items()
    ],
    "growth": [Row(f"growth.barrie.x{n}", "engine.growth", ("barrie", n, 60), 60, (SERVED,)) for n in (1, 10)],
    "masters": [
        Row(
            "masters.kingston",
            "engine.masters",
            ("kingston", 60),
            60,
            (Figure("speed-up", None, "×", at_least=10),),
        )
    ],
    "peer": [
        Row(
            f"peer.{scope}.{case}",
            "peer.against_peer",
            (case, scope == "route", own_s, peer_s),
            own_s + peer_s,
            (NO_EXTRA_BUS,),
            (SERVED,),
        )
        for (scope, case), (own_s, peer_s) in PEER_S.items()
    ],
    "stages": [Row(stage, f"{stage}.measure", (), 0) for stage in STAGES],
}
GROUPS["baselines"] = list(_side_by_side({row.name for rows in GROUPS.values() for row in rows}))
ROWS = {row.name: row for rows in GROUPS.values() for row in rows}


def select(words: list[str]) -> list[Row]:
    """Each word is `all`, `quick`, a group, a row's name, or the start of one up to a dot. Raises KeyError."""
    named = {"all": list(ROWS.values()), "quick": [ROWS[name] for name in QUICK], **GROUPS}
    named |= {name: [row] for name, row in ROWS.items()}
    chosen: dict[str, Row] = {}
    for word in words:
        rows = named.get(word) or [row for name, row in ROWS.items() if name.startswith(f"{word.rstrip('.')}.")]
        if not rows:
            raise KeyError(word)
        chosen |= {row.name: row for row in rows}
    return list(chosen.values())
