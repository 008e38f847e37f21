route:
  receiver: desk
  group_by: [job, alertname, book]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 4h
  routes:
    - matchers: [severity="critical"]
      group_wait: 1s
      repeat_interval: 30m

receivers:
  - name: desk
    webhook_configs:
      # Port 9000 of the Docker host. Put your own receiver here.
      - url: http://host.docker.internal:9000/alerts
        # Alertmanager also calls an alert resolved when Prometheus has died.
        send_resolved: false

inhibit_rules:
  # Grafana watches limits and the monitor too. One message is enough.
  - source_matchers: [sender!="grafana"]
    target_matchers: [sender="grafana"]
    equal: [alertname, job, book, limit]
  - source_matchers: [alertname="BookIncomplete"]
    target_matchers: [alertname="LimitUnknown"]
    equal: [job, book]
  - source_matchers: [alertname=~"SourceDown|StoreFailing"]
    target_matchers: [alertname="MonitorNotReady"]
    equal: [job]
