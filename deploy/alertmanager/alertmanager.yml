route:
  receiver: operators
  group_by: [alertname, vehicle, context, group]
  group_wait: 5s
  repeat_interval: 4h
  routes:
    - matchers: [severity="none"]
      receiver: nobody
    - matchers: [severity="info"]
      receiver: notices
      group_by: [alertname]
receivers:
  # Add your pager, chat or webhook here.
  - name: operators
  # For a log or a muted channel, never a pager.
  - name: notices
  - name: nobody
inhibit_rules:
  - source_matchers: [alertname="TailboundLimitExceeded"]
    target_matchers: [severity="warning", axis!=""]
    equal: [vehicle, context, group, axis, release]
  # A pooled alert is held back while the vehicle that explains it has an alert that is at least as grave.
  - source_matchers: [alertname="TailboundPoolExplained", verdict="exceeded"]
    target_matchers: [alertname="TailboundLimitExceeded", vehicle=""]
    equal: [context, group, axis, release]
  - source_matchers: [alertname="TailboundPoolExplained"]
    target_matchers: [alertname="TailboundBoundAboveLimit", vehicle=""]
    equal: [context, group, axis, release]
  - source_matchers: [alertname="TailboundBoundsStale"]
    target_matchers: [alertname=~"TailboundNoData|TailboundVehicleSilent"]
  - source_matchers: [alertname="TailboundNotReady"]
    target_matchers: [alertname="TailboundNoData"]
    equal: [instance]
