"""The read-only status page, and the metrics for Prometheus."""
