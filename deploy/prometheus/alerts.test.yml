# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  - name: a process is down
    interval: 1m
    input_series:
      - { series: 'up{job="hookwright", instance="a"}', values: 1x20 }
      - { series: 'up{job="hookwright", instance="b"}', values: 1x9 0x10 }
    alert_rule_test:
      - { alertname: HookwrightProcessDown, eval_time: 11m, exp_alerts: [] }
      - alertname: HookwrightProcessDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, job: hookwright, instance: b }
            exp_annotations:
              summary: A process cannot be scraped.

  - name: no process is found
    interval: 1m
    input_series:
      - { series: 'up{job="hookwright", instance="a"}', values: 1x9 stale }
    alert_rule_test:
      - { alertname: HookwrightProcessDown, eval_time: 11m, exp_alerts: [] }
      - alertname: HookwrightProcessDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, job: hookwright }
            exp_annotations:
              summary: A process cannot be scraped.

  - name: one process loses PostgreSQL
    interval: 1m
    input_series:
      - { series: 'hookwright_database_up{instance="a"}', values: 1x20 }
      - { series: 'hookwright_database_up{instance="b"}', values: 1x9 0x10 }
    alert_rule_test:
      - { alertname: HookwrightDatabaseDown, eval_time: 10m, exp_alerts: [] }
      - alertname: HookwrightDatabaseDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: PostgreSQL does not answer or takes no writes, so events are being refused. /readyz says why.

  - name: one event is refused, later many, and then PostgreSQL is found to be the cause
    interval: 1m
    input_series:
      - { series: 'hookwright_publishes_refused_total{code="overloaded"}', values: 0x2 1x7 1+5x20 }
      - { series: "hookwright_database_up", values: 1x19 0x10 }
    alert_rule_test:
      - { alertname: HookwrightEventsRefused, eval_time: 6m, exp_alerts: [] }
      - alertname: HookwrightEventsRefused
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Events keep being refused although PostgreSQL takes writes. The log says why.
      - { alertname: HookwrightEventsRefused, eval_time: 22m, exp_alerts: [] }

  - name: nothing is sent, and then Temporal is found to be the cause
    interval: 1m
    input_series:
      - { series: "hookwright_sending_up", values: 1x9 0x20 }
      - { series: "hookwright_temporal_up", values: 1x19 0x10 }
    alert_rule_test:
      - { alertname: HookwrightNotSending, eval_time: 10m, exp_alerts: [] }
      - alertname: HookwrightNotSending
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Due deliveries are not going out although both servers answer. Check the workers.
      - { alertname: HookwrightNotSending, eval_time: 22m, exp_alerts: [] }

  - name: Temporal goes away
    interval: 1m
    input_series:
      - { series: "hookwright_temporal_up", values: 1x9 0x10 }
    alert_rule_test:
      - { alertname: HookwrightTemporalDown, eval_time: 11m, exp_alerts: [] }
      - alertname: HookwrightTemporalDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Temporal does not answer. Events are accepted, and deliveries wait.

  - name: two processes report one ageing backlog
    interval: 1m
    input_series:
      - { series: 'hookwright_backlog_age_seconds{instance="a"}', values: 0+60x20 }
      - { series: 'hookwright_backlog_age_seconds{instance="b"}', values: 0+60x20 }
    alert_rule_test:
      - { alertname: HookwrightBacklogOld, eval_time: 10m, exp_alerts: [] }
      - alertname: HookwrightBacklogOld
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: A delivery has been due for over five minutes. Check the workers and the webhooks' limits.

  - name: first attempts slow down
    interval: 1m
    input_series:
      - { series: 'hookwright_time_to_first_attempt_seconds_bucket{le="1"}', values: 0+100x15 1500x20 }
      - { series: 'hookwright_time_to_first_attempt_seconds_bucket{le="30"}', values: 0+100x36 }
      - { series: 'hookwright_time_to_first_attempt_seconds_bucket{le="+Inf"}', values: 0+100x36 }
    alert_rule_test:
      - { alertname: HookwrightFirstAttemptsSlow, eval_time: 20m, exp_alerts: [] }
      - alertname: HookwrightFirstAttemptsSlow
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: More than one first attempt in twenty starts over ten seconds late.

  - name: half the attempts begin to fail
    interval: 1m
    input_series:
      - { series: 'hookwright_attempts_total{outcome="succeeded"}', values: 0+60x40 }
      - { series: 'hookwright_attempts_total{outcome="retrying"}', values: 0x15 60+60x24 }
    alert_rule_test:
      - { alertname: HookwrightAttemptsFailing, eval_time: 20m, exp_alerts: [] }
      - alertname: HookwrightAttemptsFailing
        eval_time: 32m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: Over a quarter of attempts fail. hookwright_attempt_errors_total shows why.

  - name: the first delivery fails
    interval: 1m
    input_series:
      - { series: 'hookwright_attempts_total{outcome="retrying"}', values: 0+5x20 }
      - { series: 'hookwright_attempts_total{outcome="failed"}', values: 0x9 1x10 }
    alert_rule_test:
      - { alertname: HookwrightDeliveriesFailed, eval_time: 9m, exp_alerts: [] }
      - alertname: HookwrightDeliveriesFailed
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: A delivery has failed for good, and needs a resend or a recovery.

  - name: a webhook fails while another is paused
    interval: 1m
    input_series:
      - { series: 'hookwright_webhooks{status="paused"}', values: 1x20 }
      - { series: 'hookwright_webhooks{status="failed"}', values: 0x9 1x10 }
    alert_rule_test:
      - { alertname: HookwrightWebhookFailed, eval_time: 14m, exp_alerts: [] }
      - alertname: HookwrightWebhookFailed
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations:
              summary: A webhook has failed. Its deliveries are held until it is activated.

  - name: one subscriber fails on a quiet night
    interval: 1m
    input_series:
      - { series: 'hookwright_attempts_total{outcome="retrying"}', values: 0+1x40 }
    alert_rule_test:
      - { alertname: HookwrightAttemptsFailing, eval_time: 30m, exp_alerts: [] }

  - name: one relay fails, and then the other
    interval: 1m
    input_series:
      - { series: 'up{job="hookwright-relay", instance="a"}', values: 1x20 }
      - { series: 'up{job="hookwright-relay", instance="b"}', values: 1x20 }
      - { series: 'hookwright_relay_up{job="hookwright-relay", instance="a"}', values: 1x1 0x18 }
      - { series: 'hookwright_relay_up{job="hookwright-relay", instance="b"}', values: 1x9 0x10 }
      - { series: 'hookwright_relay_lag_seconds{job="hookwright-relay", instance="b"}', values: 0x20 }
    alert_rule_test:
      - { alertname: HookwrightRelayDown, eval_time: 11m, exp_alerts: [] }
      - alertname: HookwrightRelayDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, job: hookwright-relay }
            exp_annotations:
              summary: No relay is working, so rows wait in the outbox. Its log and /readyz say why.

  - name: the only relay is gone
    interval: 1m
    input_series:
      - { series: 'up{job="hookwright-relay", instance="a"}', values: 1x9 stale }
      - { series: 'hookwright_relay_up{job="hookwright-relay", instance="a"}', values: 1x9 stale }
      - { series: 'hookwright_relay_lag_seconds{job="hookwright-relay", instance="a"}', values: 0x9 stale }
    alert_rule_test:
      - { alertname: HookwrightRelayDown, eval_time: 11m, exp_alerts: [] }
      - alertname: HookwrightRelayDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, job: hookwright-relay }
            exp_annotations:
              summary: No relay is working, so rows wait in the outbox. Its log and /readyz say why.

  - name: a relay can no longer measure its lag
    interval: 1m
    input_series:
      - { series: 'up{job="hookwright-relay", instance="a"}', values: 1x20 }
      - { series: 'hookwright_relay_up{job="hookwright-relay", instance="a"}', values: 1x20 }
      - { series: 'hookwright_relay_lag_seconds{job="hookwright-relay", instance="a"}', values: 0x9 stale }
    alert_rule_test:
      - { alertname: HookwrightRelayDown, eval_time: 11m, exp_alerts: [] }
      - alertname: HookwrightRelayDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, job: hookwright-relay }
            exp_annotations:
              summary: No relay is working, so rows wait in the outbox. Its log and /readyz say why.

  - name: rows wait in the outbox
    interval: 1m
    input_series:
      - {
          series: 'hookwright_relay_lag_seconds{job="hookwright-relay", instance="a"}',
          values: 0 3600 0x7 90x10,
        }
    alert_rule_test:
      - { alertname: HookwrightRelayLagging, eval_time: 13m, exp_alerts: [] }
      - alertname: HookwrightRelayLagging
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, job: hookwright-relay }
            exp_annotations:
              summary: Rows have been waiting in the outbox for over a minute.

  - name: a row is refused
    interval: 1m
    input_series:
      - { series: 'hookwright_relay_refused_rows{job="hookwright-relay", instance="a"}', values: 0x9 1x10 }
    alert_rule_test:
      - { alertname: HookwrightRelayRowsRefused, eval_time: 9m, exp_alerts: [] }
      - alertname: HookwrightRelayRowsRefused
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, job: hookwright-relay }
            exp_annotations:
              summary: Some events were never published. hookwright_outbox_refused has them, with the reasons.
