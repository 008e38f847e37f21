apiVersion: 1
providers:
  - name: riskstream
    folder: riskstream
    type: file
    options:
      path: /etc/grafana/dashboards
