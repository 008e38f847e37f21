# Grafana hands its alerts to Alertmanager, so that receivers are set up in one place.
apiVersion: 1
contactPoints:
  - orgId: 1
    name: alertmanager
    receivers:
      - uid: alertmanager
        type: prometheus-alertmanager
        disableResolveMessage: true
        settings:
          url: http://alertmanager:9093
policies:
  - orgId: 1
    receiver: alertmanager
    group_by: [alertname]
    group_wait: 30s
    # Alertmanager forgets an alert that is not repeated, and paces the messages itself.
    group_interval: 30s
    repeat_interval: 30s
