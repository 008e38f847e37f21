# riskstream on a simulated market, with a broker, alerts and dashboards. See docs/deploy.md.
#   ./make-secrets.sh && docker compose up --build --detach
name: riskstream

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { driver: local }  # it rotates

x-riskstream: &riskstream
  <<: *service
  build: ..
  init: true

services:
  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    command: [sh, /mosquitto/config/start.sh]
    ports: ["127.0.0.1:1883:1883"]
    secrets: [broker]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data

  riskstream:
    <<: *riskstream
    command: [run, /etc/riskstream/riskstream.toml, --log-json]
    depends_on:
      mosquitto: { condition: service_started }
      simulated-history: { condition: service_completed_successfully }
    ports: ["127.0.0.1:8080:8080"]
    secrets: [broker, prometheus, trader, officer]
    stop_grace_period: 1m
    volumes:
      - ./riskstream.toml:/etc/riskstream/riskstream.toml:ro
      - state:/var/lib/riskstream
      - simulated:/simulated:ro

  simulated-history:
    <<: *riskstream
    command: [simulate, --history, /var/lib/riskstream/history.parquet]
    healthcheck: { disable: true }
    restart: "no"
    volumes: ["simulated:/var/lib/riskstream"]

  simulated-market:
    <<: *riskstream
    command: [simulate, --to, "mqtt://riskstream:$${file:/run/secrets/broker}@mosquitto:1883"]
    depends_on: [mosquitto]
    healthcheck: { disable: true }
    secrets: [broker]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
      - --web.listen-address=0.0.0.0:9090
      - --web.external-url=http://127.0.0.1:9090
      - --web.user-assets=/runbook
    ports: ["127.0.0.1:9090:9090"]
    secrets: [prometheus]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - ./prometheus/targets.yml:/etc/prometheus/targets.yml:ro
      - ../docs/runbook.md:/runbook/runbook.md:ro
      - prometheus:/prometheus

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=0.0.0.0:9093
      - --web.external-url=http://127.0.0.1:9093
      - --cluster.listen-address=
    extra_hosts: ["host.docker.internal:host-gateway"]
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./alertmanager/alertmanager.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager

  grafana:
    <<: *service
    image: grafana/grafana:12.3.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/desk.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    secrets: [grafana]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

secrets:
  broker: { file: ./secrets/broker }
  grafana: { file: ./secrets/grafana }
  prometheus: { file: ./secrets/prometheus }
  trader: { file: ./secrets/trader }
  officer: { file: ./secrets/officer }

volumes:
  mosquitto:
  state:
  simulated:
  prometheus:
  alertmanager:
  grafana:
