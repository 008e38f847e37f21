# A job is one desk, with one instance or several. Every instance reports the whole desk (so: max),
# but only its own work (so: sum).
#
# Silence is no all-clear. While no instance answers, `riskstream_ready` is absent, and the last
# line of each rule then repeats what was firing.
groups:
  - name: riskstream
    rules:
      # The last figure stands until there is a new one, or the limit has left the configuration.
      - record: riskstream:limit_utilization:held
        expr: |
          max by (job, book, limit) (riskstream_limit_utilization_ratio)
          or riskstream:limit_utilization:held and on (job, book, limit) riskstream_limit_unknown
          or riskstream:limit_utilization:held unless on (job) riskstream_ready

      - record: riskstream:simulated:held
        expr: max by (job) (riskstream_simulated) or riskstream:simulated:held

      # increase() would miss the first fits, which can end before the first scrape.
      - record: riskstream:fits:increase1h
        expr: |
          sum by (job, model, outcome) (
            riskstream_fits_total and on (job, instance) (time() - process_start_time_seconds < 3600)
            or increase(riskstream_fits_total[1h])
          )

      - alert: LimitBreached
        expr: riskstream:limit_utilization:held > 1
        keep_firing_for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Book {{ $labels.book }} is at {{ $value | humanizePercentage }} of its limit {{ $labels.limit }}."
          runbook_url: "{{ $externalURL }}/user/runbook.md#limitbreached"
          market: &market >-
            {{ range printf "riskstream:simulated:held{job=%q}" $labels.job | query -}}
            {{ if .Value }}simulated{{ else }}real{{ end }}{{ end }}

      - alert: LimitUnknown
        expr: |
          max by (job, book, limit) (riskstream_limit_unknown) == 1
          or max by (job, book, limit) (ALERTS{alertname="LimitUnknown", alertstate="firing"}) unless on (job) riskstream_ready
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Limit {{ $labels.limit }} of book {{ $labels.book }} has no reliable figure."
          runbook_url: "{{ $externalURL }}/user/runbook.md#limitunknown"
          market: *market

      - alert: BookIncomplete
        expr: |
          min by (job, book) (riskstream_book_complete) == 0
          or max by (job, book) (ALERTS{alertname="BookIncomplete", alertstate="firing"}) unless on (job) riskstream_ready
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Book {{ $labels.book }} lacks a fresh price, rate or model for a position."
          runbook_url: "{{ $externalURL }}/user/runbook.md#bookincomplete"
          market: *market

      # As with fits, one may come before the first scrape.
      - alert: BookMessagesRefused
        expr: |
          max by (job) (
            riskstream_book_messages_refused_total and on (job, instance) (time() - process_start_time_seconds < 900)
            or increase(riskstream_book_messages_refused_total[15m])
          ) > 0
          or max by (job) (ALERTS{alertname="BookMessagesRefused", alertstate="firing"}) unless on (job) riskstream_ready
        labels: { severity: critical }
        annotations:
          summary: A fill or a list of positions was refused, so a book may be wrong.
          runbook_url: "{{ $externalURL }}/user/runbook.md#bookmessagesrefused"
          market: *market

      # It has the incident's own severity. The wait, too, runs on through a restart.
      - alert: IncidentUnacknowledged
        expr: |
          max by (job, kind, severity, book, symbol) (riskstream_incidents{state="open"}) > 0
          or max by (job, kind, severity, book, symbol) (ALERTS{alertname="IncidentUnacknowledged"}) unless on (job) riskstream_ready
        for: 15m
        annotations:
          summary: >-
            Nobody has acknowledged a {{ $labels.kind }} incident
            {{- with $labels.book }} of book {{ . }}{{ end }}
            {{- with $labels.symbol }} on {{ . }}{{ end }}.
          runbook_url: "{{ $externalURL }}/user/runbook.md#incidentunacknowledged"
          market: *market

      - alert: ModelFailing
        expr: |
          max by (job, symbol, model) (riskstream_model_failing) == 1
          or max by (job, symbol, model) (ALERTS{alertname="ModelFailing", alertstate="firing"}) unless on (job) riskstream_ready
        labels: { severity: warning }
        annotations:
          summary: "Losses on {{ $labels.symbol }} pass the VaR of {{ $labels.model }} too often."
          runbook_url: "{{ $externalURL }}/user/runbook.md#modelfailing"
          market: *market

      - alert: FeedStale
        expr: |
          max by (job, symbol) (riskstream_instrument_stale) == 1
          or max by (job, symbol) (ALERTS{alertname="FeedStale", alertstate="firing"}) unless on (job) riskstream_ready
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.symbol }} has been silent for longer than is usual at this hour."
          runbook_url: "{{ $externalURL }}/user/runbook.md#feedstale"
          market: *market

      - alert: SourceDown
        expr: |
          min by (job, source) (riskstream_source_connected) == 0
          or max by (job, source) (ALERTS{alertname="SourceDown", alertstate="firing"}) unless on (job) riskstream_ready
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The source {{ $labels.source }} is not connected."
          runbook_url: "{{ $externalURL }}/user/runbook.md#sourcedown"
          market: *market

      # The gauge covers only the last two seconds, so it is 0 between a slow feed's ticks.
      - alert: FeedLagging
        expr: |
          max by (job, source) (max_over_time(riskstream_source_lag_seconds[1m])) > 10
          or max by (job, source) (ALERTS{alertname="FeedLagging", alertstate="firing"}) unless on (job) riskstream_ready
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Ticks from {{ $labels.source }} are over 10 seconds old when they are processed."
          runbook_url: "{{ $externalURL }}/user/runbook.md#feedlagging"
          market: *market

      - alert: RefitsFailing
        expr: |
          sum by (job, model) (riskstream:fits:increase1h{outcome="failed"})
            > 0.1 * sum by (job, model) (riskstream:fits:increase1h)
          or max by (job, model) (ALERTS{alertname="RefitsFailing", alertstate="firing"}) unless on (job) riskstream_ready
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Over a tenth of the last hour's fits of {{ $labels.model }} failed."
          runbook_url: "{{ $externalURL }}/user/runbook.md#refitsfailing"
          market: *market

      - alert: NotificationsFailing
        expr: |
          max by (job, route) (riskstream_notification_delay_seconds) > 60
          or max by (job, route) (ALERTS{alertname="NotificationsFailing", alertstate="firing"}) unless on (job) riskstream_ready
        labels: { severity: critical }
        annotations:
          summary: "An incident has not reached the route {{ $labels.route }} for over a minute."
          runbook_url: "{{ $externalURL }}/user/runbook.md#notificationsfailing"
          market: *market

      - alert: StoreFailing
        expr: |
          sum by (job, instance) (increase(riskstream_store_failures_total[5m])) > 0
          or max by (job, instance) (ALERTS{alertname="StoreFailing", alertstate="firing"}) unless on (job) riskstream_ready
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write to its state folder."
          runbook_url: "{{ $externalURL }}/user/runbook.md#storefailing"
          market: *market

      - alert: ShardsUnowned
        expr: |
          max by (job) (riskstream_shards) - sum by (job) (riskstream_shards_owned) > 0
          or max by (job) (ALERTS{alertname="ShardsUnowned", alertstate="firing"}) unless on (job) riskstream_ready
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Some shards have no worker, so their symbols' risk is not being updated.
          runbook_url: "{{ $externalURL }}/user/runbook.md#shardsunowned"
          market: *market

      # A worker that is cut off from NATS still answers, with figures that no longer move.
      - alert: MonitorNotReady
        expr: |
          max by (job, instance) (riskstream_ready) == 0
          or max by (job, instance) (ALERTS{alertname="MonitorNotReady", alertstate="firing"}) unless on (job) riskstream_ready
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} answers but is not ready, so its figures may be old."
          runbook_url: "{{ $externalURL }}/user/runbook.md#monitornotready"
          market: *market

      - alert: WorkerDown
        expr: |
          max by (job, instance) (up) == 0 and on (job) riskstream_ready
          or max by (job, instance) (ALERTS{alertname="WorkerDown", alertstate="firing"}) unless on (job) riskstream_ready
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The worker {{ $labels.instance }} does not answer."
          runbook_url: "{{ $externalURL }}/user/runbook.md#workerdown"
          market: *market

      # Also when something else answers on its port, or when it is no longer scraped at all.
      - alert: MonitorDown
        expr: |
          count by (job) (up{job=~"riskstream.*"}) unless on (job) riskstream_ready
          or absent(up{job=~"riskstream.*"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No monitor of {{ or $labels.job \"riskstream\" }} answers. Its books are unwatched."
          runbook_url: "{{ $externalURL }}/user/runbook.md#monitordown"
          market: *market
