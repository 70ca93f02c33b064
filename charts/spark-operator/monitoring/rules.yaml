groups:
  - name: firesteel
    rules:
      - alert: FiresteelHasNoLeader
        expr: max(firesteel_leader) < 1 or absent(firesteel_leader)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No replica of the Spark operator leads, so no job or schedule starts.
          description: Read the operator's log, and its /readyz.
      - alert: FiresteelScheduleOverdue
        expr: max(firesteel_schedule_overdue_seconds) > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A scheduled Spark run has been due for {{ $value | humanizeDuration }}.
          description: kubectl get scheduledsparkapp -A shows what it waits for.
      - alert: FiresteelScheduleInvalid
        expr: max(firesteel_schedules{reason="InvalidSpec"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A Spark schedule is invalid, and starts nothing.
          description: kubectl get scheduledsparkapp -A names the field.
      - alert: FiresteelRunSkipped
        expr: sum by (reason) (increase(firesteel_schedule_skips_total{reason!="Suspended"}[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A scheduled Spark run was skipped ({{ $labels.reason }}).
          description: The schedule's status.firesteel.history says which.
      - alert: FiresteelApplicationFailed
        expr: sum by (reason) (increase(firesteel_application_failures_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: A Spark application has failed for good ({{ $labels.reason }}).
          description: kubectl get sparkapp -A shows which, and why.
      - alert: FiresteelApplicationBlocked
        expr: max by (reason) (firesteel_blocked_applications{reason!~"Queued|WaitingForKueue"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Spark applications have been held up for 30 minutes ({{ $labels.reason }}).
          description: kubectl get sparkapp -A shows which, and why.
      - alert: FiresteelApplicationStuck
        expr: max by (state) (firesteel_oldest_application_age_seconds{state!~"RUNNING|COMPLETED|FAILED|SUSPENDED"}) > 7200
        labels: {severity: warning}
        annotations:
          summary: A Spark application has been {{ $labels.state }} for {{ $value | humanizeDuration }}.
          description: kubectl get sparkapp -A shows which, and why. Time in a capped namespace's queue counts too.
      - alert: FiresteelConnectServerDown
        expr: sum(firesteel_connect_servers{state!~"Ready|Sleeping"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A Spark Connect server takes no connections.
          description: kubectl get sparkconn -A shows which, and why.
      - alert: FiresteelApiErrors
        expr: |
          sum(rate(firesteel_api_request_duration_seconds_count{code=~"0|429|5.."}[5m]))
            / sum(rate(firesteel_api_request_duration_seconds_count[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over a tenth of the Spark operator's requests to the API server fail.
          description: Its log has the server's words.
