"""Prometheus metrics. Labels hold route patterns and states, never anything that a user typed."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        labels = ["method", "route"]
        self._requests = Counter(
            "isorisk_requests", "Requests answered.", [*labels, "status"], registry=registry
        )
        self._seconds = Histogram(
            "isorisk_request_seconds", "Time to answer.", labels, buckets=_SECONDS, registry=registry
        )
        self._models = Gauge(
            "isorisk_models", "Models in the store, by status.", ["status"], registry=registry
        )
        self._monitored = Gauge(
            "isorisk_monitored_models",
            "Models in use, by the monitor's status.",
            ["status"],
            registry=registry,
        )

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        method = method if method in _METHODS else "other"
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def text(self, models_by_status: dict[str, int], monitored_by_status: dict[str, int]) -> bytes:
        for status, count in models_by_status.items():
            self._models.labels(status).set(count)
        for status, count in monitored_by_status.items():
            self._monitored.labels(status).set(count)
        return generate_latest(self._registry)
