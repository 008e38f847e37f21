"""The WebSocket stream, the HTTP API and the metrics."""
