# promtool test rules deploy/prometheus/rules.test.yml
#
# A value is one minute. Each alert is quiet, fires, goes on firing while the monitor is away, and
# ends once the monitor is back and says so.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a breach, through an outage and a restart that has no figure yet
    interval: 1m
    input_series:
      - &away-from-20-to-60
        series: riskstream_ready{job="riskstream", instance="a"}
        values: 1x19 stale _x39 1x40
      - &live
        series: riskstream_simulated{job="riskstream", instance="a"}
        values: 0x19 stale _x39 0x40
      - series: riskstream_limit_unknown{job="riskstream", instance="a", book="macro", limit="var"}
        values: 0x19 stale _x39 0x40
      - series: riskstream_limit_utilization_ratio{job="riskstream", instance="a", book="macro", limit="var"}
        values: 1x4 1.25x14 stale _x49 0.5x30
    alert_rule_test:
      - { alertname: LimitBreached, eval_time: 4m, exp_alerts: [] }
      - &breach
        alertname: LimitBreached
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical, book: macro, limit: var }
            exp_annotations:
              summary: Book macro is at 125% of its limit var.
              runbook_url: /user/runbook.md#limitbreached
              market: real
      - { <<: *breach, eval_time: 59m }
      - { <<: *breach, eval_time: 69m }
      - { alertname: LimitBreached, eval_time: 73m, exp_alerts: [] }

  - name: a breach ends when its limit leaves the configuration, and no outage brings it back
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: riskstream_limit_unknown{job="riskstream", instance="a", book="macro", limit="var"}
        values: 0x9 stale
      - series: riskstream_limit_utilization_ratio{job="riskstream", instance="a", book="macro", limit="var"}
        values: 1.25x9 stale
    alert_rule_test:
      - *breach
      - { alertname: LimitBreached, eval_time: 13m, exp_alerts: [] }
      - { alertname: LimitBreached, eval_time: 21m, exp_alerts: [] }

  - name: two workers raise one alert, and a dead one's figure does not linger
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: riskstream_limit_utilization_ratio{job="riskstream", instance="a", book="macro", limit="var"}
        values: 1.25x9 0.5x9
      - series: riskstream_limit_utilization_ratio{job="riskstream", instance="b", book="macro", limit="var"}
        values: 1.25x7 stale
    alert_rule_test:
      - *breach
      - { alertname: LimitBreached, eval_time: 13m, exp_alerts: [] }

  - name: a book that cannot be measured
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: riskstream_limit_unknown{job="riskstream", instance="a", book="macro", limit="var"}
        values: 0x4 1x14 stale _x39 0x9
      - series: riskstream_book_complete{job="riskstream", instance="a", book="macro"}
        values: 1x4 0x14 stale _x39 1x9
    alert_rule_test:
      - { alertname: LimitUnknown, eval_time: 9m, exp_alerts: [] }
      - &unknown
        alertname: LimitUnknown
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: warning, book: macro, limit: var }
            exp_annotations:
              summary: Limit var of book macro has no reliable figure.
              runbook_url: /user/runbook.md#limitunknown
              market: real
      - { <<: *unknown, eval_time: 59m }
      - { alertname: LimitUnknown, eval_time: 60m, exp_alerts: [] }
      - { alertname: BookIncomplete, eval_time: 9m, exp_alerts: [] }
      - &incomplete
        alertname: BookIncomplete
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: warning, book: macro }
            exp_annotations:
              summary: Book macro lacks a fresh price, rate or model for a position.
              runbook_url: /user/runbook.md#bookincomplete
              market: real
      - { <<: *incomplete, eval_time: 59m }
      - { alertname: BookIncomplete, eval_time: 60m, exp_alerts: [] }

  - name: a refused fill, and another before the first scrape after a restart
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: process_start_time_seconds{job="riskstream", instance="a"}
        values: -86400x19 stale _x39 3590x40
      - series: riskstream_book_messages_refused_total{job="riskstream", instance="a"}
        values: 0x9 1x9 stale _x39 1x40
    alert_rule_test:
      - { alertname: BookMessagesRefused, eval_time: 9m, exp_alerts: [] }
      - &refused
        alertname: BookMessagesRefused
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical }
            exp_annotations:
              summary: A fill or a list of positions was refused, so a book may be wrong.
              runbook_url: /user/runbook.md#bookmessagesrefused
              market: real
      - { <<: *refused, eval_time: 59m }
      - { <<: *refused, eval_time: 70m }
      - { alertname: BookMessagesRefused, eval_time: 76m, exp_alerts: [] }

  - name: of two incidents, one is acknowledged in time
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: riskstream_incidents{job="riskstream", instance="a", state="open", kind="shock", severity="critical", book="macro", symbol="ES"}
        values: _x10 1x9 stale _x39 1x4 stale
      - series: riskstream_incidents{job="riskstream", instance="a", state="open", kind="feed", severity="warning", symbol="CL"}
        values: 1x13 stale
      - series: riskstream_incidents{job="riskstream", instance="a", state="acknowledged", kind="feed", severity="warning", symbol="CL"}
        values: _x14 1x5 stale _x39 1x40
    alert_rule_test:
      - { alertname: IncidentUnacknowledged, eval_time: 24m, exp_alerts: [] }
      - &unacknowledged
        alertname: IncidentUnacknowledged
        eval_time: 25m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical, kind: shock, book: macro, symbol: ES }
            exp_annotations:
              summary: Nobody has acknowledged a shock incident of book macro on ES.
              runbook_url: /user/runbook.md#incidentunacknowledged
              market: real
      - { <<: *unacknowledged, eval_time: 64m }
      - { alertname: IncidentUnacknowledged, eval_time: 65m, exp_alerts: [] }

  - name: a failing model, on a simulated market
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - series: riskstream_simulated{job="riskstream", instance="a"}
        values: 1x19 stale _x39 1x40
      - series: riskstream_model_failing{job="riskstream", instance="a", symbol="SIM-OIL", model="auto"}
        values: _x5 1x14 stale
    alert_rule_test:
      - { alertname: ModelFailing, eval_time: 4m, exp_alerts: [] }
      - &failing
        alertname: ModelFailing
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: warning, symbol: SIM-OIL, model: auto }
            exp_annotations:
              summary: Losses on SIM-OIL pass the VaR of auto too often.
              runbook_url: /user/runbook.md#modelfailing
              market: simulated
      - { <<: *failing, eval_time: 59m }
      - { alertname: ModelFailing, eval_time: 60m, exp_alerts: [] }

  - name: a silent symbol, and a source that is down
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: riskstream_instrument_stale{job="riskstream", instance="a", symbol="ES"}
        values: 0x4 1x14 stale _x39 0x9
      - series: riskstream_source_connected{job="riskstream", instance="a", source="broker"}
        values: 0 0 1 1 1 0x14 stale _x39 1x9
    alert_rule_test:
      - { alertname: FeedStale, eval_time: 4m, exp_alerts: [] }
      - &stale
        alertname: FeedStale
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: warning, symbol: ES }
            exp_annotations:
              summary: ES has been silent for longer than is usual at this hour.
              runbook_url: /user/runbook.md#feedstale
              market: real
      - { <<: *stale, eval_time: 59m }
      - { alertname: FeedStale, eval_time: 60m, exp_alerts: [] }
      - { alertname: SourceDown, eval_time: 1m, exp_alerts: [] }
      - &disconnected
        alertname: SourceDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical, source: broker }
            exp_annotations:
              summary: The source broker is not connected.
              runbook_url: /user/runbook.md#sourcedown
              market: real
      - { <<: *disconnected, eval_time: 59m }
      - { alertname: SourceDown, eval_time: 60m, exp_alerts: [] }

  - name: a burst of lag passes, but one worker stays behind
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: riskstream_source_lag_seconds{job="riskstream", instance="a", source="broker"}
        values: 0 40 0x7 30x9 stale _x39 0x9
      - series: riskstream_source_lag_seconds{job="riskstream", instance="b", source="broker"}
        values: 0x19 stale
    alert_rule_test:
      - { alertname: FeedLagging, eval_time: 3m, exp_alerts: [] }
      - &lagging
        alertname: FeedLagging
        eval_time: 12m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: warning, source: broker }
            exp_annotations:
              summary: Ticks from broker are over 10 seconds old when they are processed.
              runbook_url: /user/runbook.md#feedlagging
              market: real
      - { <<: *lagging, eval_time: 59m }
      - { alertname: FeedLagging, eval_time: 60m, exp_alerts: [] }

  - name: a few fits fail among many, and then most do
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: riskstream_fits_total{job="riskstream", instance="a", model="auto", outcome="ok"}
        values: 0+100x9 900x9 stale _x39 0+100x40
      - series: riskstream_fits_total{job="riskstream", instance="a", model="auto", outcome="failed"}
        values: 0+1x9 100+100x9 stale _x39 0x40
    alert_rule_test:
      - { alertname: RefitsFailing, eval_time: 9m, exp_alerts: [] }
      - &refits
        alertname: RefitsFailing
        eval_time: 13m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: warning, model: auto }
            exp_annotations:
              summary: Over a tenth of the last hour's fits of auto failed.
              runbook_url: /user/runbook.md#refitsfailing
              market: real
      - { <<: *refits, eval_time: 59m }
      - { alertname: RefitsFailing, eval_time: 85m, exp_alerts: [] }

  - name: the first fits failed before the first scrape
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: process_start_time_seconds{job="riskstream", instance="a"}
        values: -10x19
      - series: riskstream_fits_total{job="riskstream", instance="a", model="auto", outcome="failed"}
        values: 4x19
    alert_rule_test:
      - *refits

  - name: notices that wait, and commits that fail
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: riskstream_notification_delay_seconds{job="riskstream", instance="a", route="mail"}
        values: 0 20 0 0 0 50+60x14 stale _x39 0x9
      - series: riskstream_store_failures_total{job="riskstream", instance="a"}
        values: 3x9 4+1x9 stale _x39 0x9
    alert_rule_test:
      - { alertname: NotificationsFailing, eval_time: 5m, exp_alerts: [] }
      - &undelivered
        alertname: NotificationsFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical, route: mail }
            exp_annotations:
              summary: An incident has not reached the route mail for over a minute.
              runbook_url: /user/runbook.md#notificationsfailing
              market: real
      - { <<: *undelivered, eval_time: 59m }
      - { alertname: NotificationsFailing, eval_time: 60m, exp_alerts: [] }
      - { alertname: StoreFailing, eval_time: 9m, exp_alerts: [] }
      - &unwritable
        alertname: StoreFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical, instance: a }
            exp_annotations:
              summary: a cannot write to its state folder.
              runbook_url: /user/runbook.md#storefailing
              market: real
      - { <<: *unwritable, eval_time: 59m }
      - { alertname: StoreFailing, eval_time: 60m, exp_alerts: [] }

  - name: a worker dies and the other takes its shards, but later loses some
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: up{job="riskstream", instance="a"}
        values: 1x19 0x39 1x9
      - series: up{job="riskstream", instance="b"}
        values: 1x4 0x54 1x9
      - series: riskstream_shards{job="riskstream", instance="a"}
        values: 8x19 stale _x39 8x9
      - series: riskstream_shards{job="riskstream", instance="b"}
        values: 8x4 stale _x54 8x9
      - series: riskstream_shards_owned{job="riskstream", instance="a"}
        values: 4x5 8x3 6x9 stale _x39 4x9
      - series: riskstream_shards_owned{job="riskstream", instance="b"}
        values: 4x4 stale _x54 4x9
    alert_rule_test:
      - { alertname: ShardsUnowned, eval_time: 4m, exp_alerts: [] }
      - { alertname: ShardsUnowned, eval_time: 6m, exp_alerts: [] }
      - &unowned
        alertname: ShardsUnowned
        eval_time: 11m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical }
            exp_annotations:
              summary: Some shards have no worker, so their symbols' risk is not being updated.
              runbook_url: /user/runbook.md#shardsunowned
              market: real
      - { <<: *unowned, eval_time: 59m }
      - { alertname: ShardsUnowned, eval_time: 60m, exp_alerts: [] }
      - { alertname: WorkerDown, eval_time: 6m, exp_alerts: [] }
      - &dead
        alertname: WorkerDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: warning, instance: b }
            exp_annotations:
              summary: The worker b does not answer.
              runbook_url: /user/runbook.md#workerdown
              market: real
      - { <<: *dead, eval_time: 59m }
      - { alertname: WorkerDown, eval_time: 60m, exp_alerts: [] }
      - { alertname: MonitorDown, eval_time: 19m, exp_alerts: [] }
      - &down
        alertname: MonitorDown
        eval_time: 21m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical }
            exp_annotations:
              summary: No monitor of riskstream answers. Its books are unwatched.
              runbook_url: /user/runbook.md#monitordown
              market: real
      - { alertname: MonitorDown, eval_time: 60m, exp_alerts: [] }

  - name: a monitor warms up, and later stays unready
    interval: 1m
    input_series:
      - *live
      - series: riskstream_ready{job="riskstream", instance="a"}
        values: 0x2 1x6 0x9 stale _x39 1x9
    alert_rule_test:
      - { alertname: MonitorNotReady, eval_time: 2m, exp_alerts: [] }
      - &unready
        alertname: MonitorNotReady
        eval_time: 13m
        exp_alerts:
          - exp_labels: { job: riskstream, severity: critical, instance: a }
            exp_annotations:
              summary: a answers but is not ready, so its figures may be old.
              runbook_url: /user/runbook.md#monitornotready
              market: real
      - { <<: *unready, eval_time: 59m }
      - { alertname: MonitorNotReady, eval_time: 60m, exp_alerts: [] }

  - name: another program answers on the monitor's port
    interval: 1m
    input_series:
      - *away-from-20-to-60
      - *live
      - series: up{job="riskstream", instance="a"}
        values: 1x30
    alert_rule_test:
      - *down

  - name: the monitor is not scraped at all
    interval: 1m
    input_series:
      - series: up{job="node", instance="a"}
        values: 1x5
    alert_rule_test:
      - alertname: MonitorDown
        eval_time: 1m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No monitor of riskstream answers. Its books are unwatched.
              runbook_url: /user/runbook.md#monitordown
              market: ""
