# Examples: set the thresholds to suit your traffic. Every process reports the whole installation's backlog
# and webhooks, hence max() for those and sum() for counters.
groups:
  - name: hookwright
    rules:
      - alert: HookwrightProcessDown
        expr: up{job="hookwright"} == 0 or absent(up{job="hookwright"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A process cannot be scraped.

      - alert: HookwrightDatabaseDown
        expr: min(hookwright_database_up) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: PostgreSQL does not answer or takes no writes, so events are being refused. /readyz says why.

      - alert: HookwrightEventsRefused
        expr: sum(increase(hookwright_publishes_refused_total[2m])) > 0 unless min(hookwright_database_up) == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: Events keep being refused although PostgreSQL takes writes. The log says why.

      - alert: HookwrightTemporalDown
        expr: min(hookwright_temporal_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Temporal does not answer. Events are accepted, and deliveries wait.

      - alert: HookwrightNotSending
        expr: min(hookwright_sending_up) == 0 unless (min(hookwright_database_up) == 0 or min(hookwright_temporal_up) == 0)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Due deliveries are not going out although both servers answer. Check the workers.

      - alert: HookwrightBacklogOld
        expr: max(hookwright_backlog_age_seconds) > 300
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A delivery has been due for over five minutes. Check the workers and the webhooks' limits.

      - alert: HookwrightFirstAttemptsSlow
        expr: histogram_quantile(0.95, sum by (le) (rate(hookwright_time_to_first_attempt_seconds_bucket[5m]))) > 10
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than one first attempt in twenty starts over ten seconds late.

      - alert: HookwrightAttemptsFailing
        expr: |
          sum(rate(hookwright_attempts_total{outcome!="succeeded"}[5m])) / sum(rate(hookwright_attempts_total[5m])) > 0.25
          and sum(rate(hookwright_attempts_total[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Over a quarter of attempts fail. hookwright_attempt_errors_total shows why.

      - alert: HookwrightDeliveriesFailed
        expr: sum(increase(hookwright_attempts_total{outcome="failed"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: A delivery has failed for good, and needs a resend or a recovery.

      - alert: HookwrightWebhookFailed
        expr: max(hookwright_webhooks{status="failed"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A webhook has failed. Its deliveries are held until it is activated.

  # Silent where no relay has run. Give each outbox a job of its own, named hookwright-relay or beginning so.
  - name: hookwright-relay
    rules:
      # It knows only of relays seen in the last day. If you always run one, add: or absent(hookwright_relay_up)
      - alert: HookwrightRelayDown
        expr: |
          max by (job) (max_over_time(up{job=~"hookwright-relay.*"}[1d]))
          unless on (job) (hookwright_relay_up == 1 and hookwright_relay_lag_seconds)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No relay is working, so rows wait in the outbox. Its log and /readyz say why.

      - alert: HookwrightRelayLagging
        expr: max by (job) (hookwright_relay_lag_seconds) > 60
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Rows have been waiting in the outbox for over a minute.

      - alert: HookwrightRelayRowsRefused
        expr: max by (job) (hookwright_relay_refused_rows) > 0
        labels: { severity: warning }
        annotations:
          summary: Some events were never published. hookwright_outbox_refused has them, with the reasons.
