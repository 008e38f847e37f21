# Three NATS servers and three workers, on a simulated market. See docs/deploy.md.
#   ../make-secrets.sh && docker compose up --build --detach
name: riskstream-cluster

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { driver: local }

x-nats: &nats
  <<: *service
  image: nats:2.15-alpine
  secrets: [broker]
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
    interval: 5s
    start_period: 1m

x-riskstream: &riskstream
  <<: *service
  build: ../..
  init: true

x-worker: &worker
  <<: *riskstream
  command: [run, /etc/riskstream/riskstream.toml, --log-json]
  depends_on:
    nats-1: { condition: service_healthy }
    nats-2: { condition: service_healthy }
    nats-3: { condition: service_healthy }
    simulated-history: { condition: service_completed_successfully }
  secrets: [broker, prometheus, trader, officer]
  stop_grace_period: 1m

x-mounts:
  - &nats-config ./nats.conf:/etc/nats/nats.conf:ro
  - &nats-start ./start.sh:/etc/nats/start.sh:ro
  - &desk ./riskstream.toml:/etc/riskstream/riskstream.toml:ro
  - &history simulated:/simulated:ro

services:
  nats-1:
    <<: *nats
    command: [sh, /etc/nats/start.sh, nats-1]
    ports: ["127.0.0.1:1883:1883"]
    volumes: [*nats-config, *nats-start, "nats-1:/data"]
  nats-2:
    <<: *nats
    command: [sh, /etc/nats/start.sh, nats-2]
    ports: ["127.0.0.1:1884:1883"]
    volumes: [*nats-config, *nats-start, "nats-2:/data"]
  nats-3:
    <<: *nats
    command: [sh, /etc/nats/start.sh, nats-3]
    ports: ["127.0.0.1:1885:1883"]
    volumes: [*nats-config, *nats-start, "nats-3:/data"]

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8080:8080"]
    volumes: [*desk, *history, "worker-1:/var/lib/riskstream"]
  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8081:8080"]
    volumes: [*desk, *history, "worker-2:/var/lib/riskstream"]
  worker-3:
    <<: *worker
    ports: ["127.0.0.1:8082:8080"]
    volumes: [*desk, *history, "worker-3:/var/lib/riskstream"]

  simulated-history:
    extends: { file: ../compose.yaml, service: simulated-history }

  # Two publishers send the same ticks, so that the market outlives any one server. The workers
  # drop the duplicates.
  simulated-market-1: &market
    <<: *riskstream
    command: [simulate, --to, "mqtt://riskstream:$${file:/run/secrets/broker}@nats-1:1883"]
    depends_on: [worker-1]
    healthcheck: { disable: true }
    secrets: [broker]
  simulated-market-2:
    <<: *market
    command: [simulate, --to, "mqtt://riskstream:$${file:/run/secrets/broker}@nats-2:1883"]

  prometheus:
    extends: { file: ../compose.yaml, service: prometheus }
    volumes: ["./targets.yml:/etc/prometheus/targets.yml:ro"]
  alertmanager:
    extends: { file: ../compose.yaml, service: alertmanager }
  grafana:
    extends: { file: ../compose.yaml, service: grafana }

secrets:
  broker: { file: ../secrets/broker }
  grafana: { file: ../secrets/grafana }
  prometheus: { file: ../secrets/prometheus }
  trader: { file: ../secrets/trader }
  officer: { file: ../secrets/officer }

volumes:
  nats-1:
  nats-2:
  nats-3:
  worker-1:
  worker-2:
  worker-3:
  simulated:
  prometheus:
  alertmanager:
  grafana:
