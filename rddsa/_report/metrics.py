"""How a run stands, in Prometheus's text format."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from rddsa._report.notes import CERTAINTIES, FAILURES
from rddsa._report.state import RunState
from rddsa._report.text import internal_errors, narrowing, printable, trusts_environment


class _Run(Collector):
    def __init__(self, state: RunState) -> None:
        self._state = state
        self._main = printable((state.start or {}).get("main", ""))

    def _metric(self, name: str, text: str, values: float | dict[str, float], label: str = "") -> Metric:
        kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
        metric = kind(f"rddsa_{name}", text, labels=["main", label] if label else ["main"])
        for key, value in values.items() if isinstance(values, dict) else [("", values)]:
            metric.add_metric([self._main, key], value)
        return metric

    def collect(self) -> Iterator[Metric]:
        state, verdict, metric = self._state, self._state.verdict, self._metric
        light = state.light if state.exit is None else "grey"
        yield metric("light", "1 for the light that is on.", {c: c == light for c in ("grey", "red", "green")}, "light")
        yield metric("running", "0 once the program has ended.", state.exit is None)
        yield metric("errors_total", "Exceptions that have ended a thread.", state.error_count)
        yield metric("contradicted", "1 if a site that was called safe has failed.", state.contradiction is not None)
        yield metric("analyst_up", "0 from the loss of an analyst until a new one reports.", not state.analyst_loss)
        yield metric("analyst_losses_total", "Analysts that have died or hung.", state.analyst_losses)
        if verdict:
            kinds, statuses = (Counter(site[key] for site in verdict["open"]) for key in ("kind", "status"))
            yield metric("sites", "Sites that are judged.", verdict["sites"]["total"])
            yield metric("open_sites", "Sites not proved safe.", {kind: kinds[kind] for kind in FAILURES}, "kind")
            yield metric("open_sites_by_status", "The same.", {name: statuses[name] for name in CERTAINTIES}, "status")
            yield metric("blind_spots", "Causes of code that cannot be seen.", len(verdict["blind_spots"]))
            yield metric("vouched", "Sites and blind spots that the user has vouched for.", verdict["vouched"])
            yield metric("narrowed", "1 if the scope leaves sites out.", bool(narrowing(verdict)))
            yield metric("trust_environment", "1 under --trust-environment.", trusts_environment(verdict))
            yield metric("catch_all_sites", "Sites that only a catch-all keeps safe.", len(state.catch_all_sites))
            yield metric("internal_errors", "Faults of rddsa that have cost proofs.", len(internal_errors(verdict)))
            yield metric("snapshot_timestamp_seconds", "When the last snapshot was taken.", verdict["snapshot_time"])
            yield metric("pause_seconds", "How long it stopped the program.", verdict["pause_ms"] / 1000)


def as_metrics(state: RunState) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Run(state))
    return generate_latest(registry)
