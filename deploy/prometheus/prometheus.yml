global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # One job for each desk, with a name that begins with "riskstream".
  - job_name: riskstream
    authorization:
      credentials_file: /run/secrets/prometheus
    file_sd_configs:
      - files: [targets.yml]
