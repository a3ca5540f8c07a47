# Each runbook_url is a path in the project. Put the address of your copy in front of it.
groups:
  - name: tailbound
    rules:
      # A stream's series vanish at a restart or a rebalance, and come back from another instance. So these rules record
      # them without the instance, and alerts read the last record, which stands for 10 minutes. The order matters.
      - record: stream:tailbound_verdict:max
        expr: max by (vehicle, context, group, axis, release, period, verdict) (tailbound_verdict{verdict=~"exceeded|at-risk"})
      - record: stream:tailbound_untrusted:max
        expr: >-
          max by (vehicle, context, group, axis, release) (tailbound_stream_status{status!="ok"})
          or 0 * max by (vehicle, context, group, axis, release) (tailbound_stream_status)
      - record: stream:tailbound_got_worse:max
        expr: >-
          max by (vehicle, context, group, axis, release) (tailbound_stream_reason{reason=~"got-worse|bound-broken"})
          and max by (vehicle, context, group, axis, release) (tailbound_stream_status{status="unreliable"})
          or 0 * stream:tailbound_untrusted:max
      # Adds up the time between refits, unless it is long enough to be parking. A trusted bound sets it back to 0.
      - record: stream:tailbound_untrusted_driving_seconds:sum
        expr: >-
          stream:tailbound_untrusted:max * (
          (last_over_time(stream:tailbound_untrusted_driving_seconds:sum[1h]) or 0 * stream:tailbound_untrusted:max)
          + ((max by (vehicle, context, group, axis, release) (tailbound_last_refit_timestamp_seconds)
          - last_over_time(stream:tailbound_last_refit_timestamp_seconds:max[1h])) <= 600 >= -600
          or 0 * stream:tailbound_untrusted:max))
      - record: stream:tailbound_last_refit_timestamp_seconds:max
        expr: max by (vehicle, context, group, axis, release) (tailbound_last_refit_timestamp_seconds)
      - record: stream:tailbound_limits_passed:max
        expr: max by (vehicle, context, group, axis, release) (tailbound_stream_limits_passed_total)
      - record: stream:tailbound_explained:max
        expr: >-
          max by (context, group, axis, release, explained_by) (tailbound_stream_explained
          or (last_over_time(tailbound_stream_explained[10m]) unless on (vehicle, context, group, axis, release) tailbound_stream_status))
      - record: stream:tailbound_unmeasured:max
        expr: >-
          max by (vehicle, context, group, axis, release) (tailbound_stream_reason{reason=~"mostly-invalid|stuck|long-outage"})
          or (min by (vehicle, context, group, axis, release) (tailbound_measured_ratio)
          < bool scalar(max(tailbound_min_measured_ratio) or vector(0.95)))
      - record: partition:tailbound_consumer_lag_messages:max
        expr: max by (partition) (tailbound_consumer_lag_messages)

      - alert: TailboundLimitExceeded
        expr: max by (vehicle, context, group, axis, release, period) (last_over_time(stream:tailbound_verdict:max{verdict="exceeded"}[10m])) == 1
        labels: { severity: critical }
        annotations:
          summary: '{{ or $labels.vehicle $labels.context "The fleet" }}{{ with $labels.group }} ({{ . }}){{ end }}{{ with $labels.release }} on {{ . }}{{ end }} has exceeded its {{ $labels.axis }} limit for {{ $labels.period }}.'
          runbook_url: docs/runbook.md#tailboundlimitexceeded
      - alert: TailboundBoundAboveLimit
        expr: max by (vehicle, context, group, axis, release, period) (last_over_time(stream:tailbound_verdict:max{verdict="at-risk"}[10m])) == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.vehicle $labels.context "The fleet" }}{{ with $labels.group }} ({{ . }}){{ end }}{{ with $labels.release }} on {{ . }}{{ end }} has a {{ $labels.axis }} bound for {{ $labels.period }} that is not clear of its limit.'
          runbook_url: docs/runbook.md#tailboundboundabovelimit
      - alert: TailboundVehicleGotWorse
        expr: last_over_time(stream:tailbound_got_worse:max[10m]) == 1
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.vehicle $labels.context "The fleet" }}{{ with $labels.group }} ({{ . }}){{ end }}{{ with $labels.release }} on {{ . }}{{ end }} has larger {{ $labels.axis }} errors than it used to.'
          runbook_url: docs/runbook.md#tailboundvehiclegotworse
      - alert: TailboundNoTrustworthyBound
        expr: last_over_time(stream:tailbound_untrusted_driving_seconds:sum[10m]) > 7200
        labels: { severity: warning }
        annotations:
          summary: '{{ or $labels.vehicle $labels.context "The fleet" }}{{ with $labels.group }} ({{ . }}){{ end }}{{ with $labels.release }} on {{ . }}{{ end }} has driven for two hours with no trustworthy {{ $labels.axis }} bound.'
          runbook_url: docs/runbook.md#tailboundnotrustworthybound
      - alert: TailboundVehicleUnmeasured
        expr: >-
          last_over_time(stream:tailbound_unmeasured:max{vehicle!=""}[10m]) == 1
          or last_over_time(stream:tailbound_unmeasured:max{context!=""}[10m]) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ or $labels.vehicle $labels.context }}{{ with $labels.group }} ({{ . }}){{ end }}{{ with $labels.release }} on {{ . }}{{ end }} has driven too long with no valid {{ $labels.axis }} error."
          runbook_url: docs/runbook.md#tailboundvehicleunmeasured
      # An instance that cannot reach the others sees only a part of the fleet, so one that has seen the rule met will do.
      - alert: TailboundRuleUnmet
        expr: min by (vehicle, context, axis, period) (last_over_time(tailbound_rule_unmet[2m])) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'The {{ $labels.axis }} limit for {{ or $labels.vehicle $labels.context "all vehicles" }} has met no driving, and so judges nothing.'
          runbook_url: docs/runbook.md#tailboundruleunmet
      - alert: TailboundVehicleUnjudged
        expr: max(last_over_time(tailbound_unjudged_vehicles[2m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Some vehicles have driving that no limit judges."
          runbook_url: docs/runbook.md#tailboundvehicleunjudged
      - alert: TailboundBoundsStale
        expr: time() - max(last_over_time(stream:tailbound_last_refit_timestamp_seconds:max[10m])) > 900
        labels: { severity: warning }
        annotations:
          summary: "No stream has been refitted for 15 minutes."
          runbook_url: docs/runbook.md#tailboundboundsstale
      - alert: TailboundConsumerLag
        expr: sum(last_over_time(partition:tailbound_consumer_lag_messages:max[4m])) > 100000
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
          max(max_over_time(tailbound_lost_offsets_total[30m])) > 0
          or max(max_over_time(tailbound_replaced_logs_total[30m])) > 0
          or sum(increase(tailbound_split_vehicle_results_total[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Some samples are missing from the windows that they belong in."
          runbook_url: docs/runbook.md#tailboundevidencelost
      - alert: TailboundDamagedBatch
        expr: max(max_over_time(tailbound_damaged_batches_total[30m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Kafka gave a damaged batch. A broker's disk or a producer is at fault."
          runbook_url: docs/runbook.md#tailbounddamagedbatch
      - alert: TailboundNotReady
        expr: max by (instance) (last_over_time(tailbound_ready[90s])) == 0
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
      # increase() would miss a count that is born at 1, or that rises as it moves to another instance.
      - alert: TailboundLimitPassed
        expr: >-
          last_over_time(stream:tailbound_limits_passed:max[15m]) > 0
          unless (last_over_time(stream:tailbound_limits_passed:max[15m])
          == last_over_time(stream:tailbound_limits_passed:max[2h] offset 15m)
          and changes(stream:tailbound_limits_passed:max[15m]) == 0)
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.vehicle }}{{ with $labels.release }} on {{ . }}{{ end }} has passed its {{ $labels.axis }} limit in the last 15 minutes."
          runbook_url: docs/runbook.md#tailboundlimitpassed
      # Messages do not say that a drive has ended. Export fleet_vehicle_parked from a system that knows.
      - alert: TailboundVehicleSilent
        expr: >-
          scalar(max(last_over_time(stream:tailbound_last_refit_timestamp_seconds:max{vehicle!=""}[10m])))
          - max by (vehicle) (last_over_time(stream:tailbound_last_refit_timestamp_seconds:max{vehicle!=""}[10m])) > 600
          and max by (vehicle) (changes(stream:tailbound_last_refit_timestamp_seconds:max{vehicle!=""}[1h])) >= 5
          unless on (vehicle) fleet_vehicle_parked == 1
        for: 2m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.vehicle }} was driving and has gone silent while others report. It may have parked."
          runbook_url: docs/runbook.md#tailboundvehiclesilent
      - alert: TailboundNoData
        expr: >-
          max by (instance) (increase(tailbound_samples_total[15m])) == 0
          and on (instance) last_over_time(tailbound_samples_total[10m] offset 15m)
          and on (instance) last_over_time(tailbound_samples_total[5m])
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is up, but has taken no valid sample for 15 minutes."
          runbook_url: docs/runbook.md#tailboundnodata
      - alert: TailboundStreamsHidden
        expr: max(max_over_time(tailbound_streams_not_exported[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "The cap on series hides some streams, so no alert can fire for them."
          runbook_url: docs/runbook.md#tailboundstreamshidden
      - alert: TailboundReloadFailed
        expr: max by (instance) (tailbound_config_last_reload_successful) == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot reload its config file, and judges by the old limits."
          runbook_url: docs/runbook.md#tailboundreloadfailed
      - alert: TailboundRestartNeeded
        expr: max by (instance, setting) (tailbound_config_restart_needed) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} needs a restart to take up the new {{ $labels.setting }}."
          runbook_url: docs/runbook.md#tailboundrestartneeded
      # For Alertmanager alone. As a label on the pooled alert, the vehicle would make a new alert whenever it changed.
      - alert: TailboundPoolExplained
        expr: >-
          label_replace(stream:tailbound_explained:max and on (explained_by, axis, release) label_replace(
          ALERTS{alertname="TailboundLimitExceeded", alertstate="firing", vehicle!=""},
          "explained_by", "$1", "vehicle", "(?s)(.*)"), "verdict", "exceeded", "", "")
          or label_replace(stream:tailbound_explained:max and on (explained_by, axis, release) label_replace(
          ALERTS{alertname="TailboundBoundAboveLimit", alertstate="firing", vehicle!=""},
          "explained_by", "$1", "vehicle", "(?s)(.*)"), "verdict", "at-risk", "", "")
        labels: { severity: none }
        annotations:
          summary: '{{ $labels.explained_by }} explains the {{ $labels.axis }} alert of {{ or $labels.context "the fleet" }}{{ with $labels.release }} on {{ . }}{{ end }}.'
          runbook_url: docs/runbook.md#tailboundpoolexplained
