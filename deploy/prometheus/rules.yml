# Each runbook_url is a path in the project. Put the address of your copy in front of it.
groups:
  - name: tailbound
    rules:
      - alert: TailboundLimitExceeded
        expr: max by (vehicle, context, axis, period) (tailbound_verdict{verdict="exceeded"}) == 1
        labels: { severity: critical }
        annotations:
          summary: '{{ or $labels.vehicle $labels.context "The fleet" }} has exceeded its {{ $labels.axis }} limit for {{ $labels.period }}.'
          runbook_url: docs/runbook.md#tailboundlimitexceeded
      - alert: TailboundBoundAboveLimit
        expr: max by (vehicle, context, axis, period) (tailbound_verdict{verdict="at-risk"}) == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.vehicle $labels.context "The fleet" }} has a {{ $labels.axis }} bound for {{ $labels.period }} that is not clear of its limit.'
          runbook_url: docs/runbook.md#tailboundboundabovelimit
      - alert: TailboundVehicleGotWorse
        expr: >-
          max by (vehicle, context, axis) (tailbound_stream_reason{reason=~"got-worse|bound-broken"})
          and max by (vehicle, context, axis) (tailbound_stream_status{status="unreliable"})
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.vehicle $labels.context "The fleet" }} has larger {{ $labels.axis }} errors than it used to.'
          runbook_url: docs/runbook.md#tailboundvehiclegotworse
      - alert: TailboundNoTrustworthyBound
        expr: >-
          max by (vehicle, context, axis) (tailbound_stream_status{status!="ok"})
          and max by (vehicle, context, axis) (changes(tailbound_last_refit_timestamp_seconds[10m])) > 0
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.vehicle $labels.context "The fleet" }} has driven for two hours with no trustworthy {{ $labels.axis }} bound.'
          runbook_url: docs/runbook.md#tailboundnotrustworthybound
      - alert: TailboundBoundsStale
        expr: time() - max(tailbound_last_refit_timestamp_seconds) > 900
        labels: { severity: warning }
        annotations:
          summary: "No stream has been refitted for 15 minutes."
          runbook_url: docs/runbook.md#tailboundboundsstale
      - alert: TailboundConsumerLag
        expr: sum(tailbound_consumer_lag_messages) > 100000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Over 100,000 messages are waiting to be read."
          runbook_url: docs/runbook.md#tailboundconsumerlag
      - alert: TailboundDeadLetters
        expr: sum(increase(tailbound_dead_letters_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Messages could not be read, so their errors are in no bound."
          runbook_url: docs/runbook.md#tailbounddeadletters
      - alert: TailboundEvidenceLost
        expr: >-
          max(tailbound_lost_offsets_total) > 0
          or max(tailbound_replaced_logs_total) > 0
          or sum(increase(tailbound_split_vehicle_results_total[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Some samples are missing from the windows that they belong in."
          runbook_url: docs/runbook.md#tailboundevidencelost
      - alert: TailboundNotReady
        expr: max by (instance) (tailbound_ready) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is not reading its input, so its verdicts are out of date."
          runbook_url: docs/runbook.md#tailboundnotready
      - alert: TailboundAbsent
        expr: absent(up{job="tailbound"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No tailbound instance is up, so no limit is being watched."
          runbook_url: docs/runbook.md#tailboundabsent
