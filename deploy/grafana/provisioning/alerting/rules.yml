# Prometheus has the full set of rules. These show the two that matter most in Grafana, and add
# the one that Prometheus cannot raise: its own failure.
apiVersion: 1
groups:
  - orgId: 1
    name: riskstream
    folder: riskstream
    interval: 30s
    rules:
      - uid: riskstream-limit-breached
        title: LimitBreached
        condition: firing
        for: 0s
        noDataState: KeepLast
        execErrState: KeepLast
        dashboardUid: riskstream-desk
        panelId: 5
        labels: { severity: critical, sender: grafana }
        annotations:
          summary: "Book {{ $labels.book }} is over its limit {{ $labels.limit }}."
          runbook_url: http://127.0.0.1:9090/user/runbook.md#limitbreached
        data:
          - refId: value
            datasourceUid: prometheus
            relativeTimeRange: { from: 600, to: 0 }
            model:
              refId: value
              instant: true
              expr: >-
                riskstream:limit_utilization:held * on (job) group_left (simulated)
                count_values by (job) ("simulated", riskstream:simulated:held)
          - refId: firing
            datasourceUid: __expr__
            model:
              refId: firing
              type: threshold
              expression: value
              conditions: [{ evaluator: { type: gt, params: [1] } }]

      - uid: riskstream-monitor-down
        title: MonitorDown
        condition: firing
        for: 1m
        noDataState: Alerting
        execErrState: KeepLast
        labels: { severity: critical, sender: grafana }
        annotations:
          summary: No monitor answers. Its books are unwatched.
          runbook_url: http://127.0.0.1:9090/user/runbook.md#monitordown
        data:
          - refId: value
            datasourceUid: prometheus
            relativeTimeRange: { from: 600, to: 0 }
            model: { refId: value, instant: true, expr: 'max by (job) (up{job=~"riskstream.*"})' }
          - refId: firing
            datasourceUid: __expr__
            model:
              refId: firing
              type: threshold
              expression: value
              conditions: [{ evaluator: { type: lt, params: [1] } }]

      - uid: riskstream-prometheus-down
        title: PrometheusDown
        condition: firing
        for: 1m
        noDataState: Alerting
        execErrState: Alerting
        labels: { severity: critical, sender: grafana }
        annotations:
          summary: Prometheus does not answer or has stopped scraping, so its alerts cannot fire.
          runbook_url: http://127.0.0.1:9090/user/runbook.md#prometheusdown
        data:
          - refId: value
            datasourceUid: prometheus
            relativeTimeRange: { from: 600, to: 0 }
            model: { refId: value, instant: true, expr: "time() - max(timestamp(up))" }
          - refId: firing
            datasourceUid: __expr__
            model:
              refId: firing
              type: threshold
              expression: value
              conditions: [{ evaluator: { type: gt, params: [60] } }]
