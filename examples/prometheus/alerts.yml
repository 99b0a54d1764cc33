# SPDX-License-Identifier: GPL-2.0-or-later
# Every host reports the pools and its peers, so those rules take the maximum.
groups:
  - name: srp
    rules:
      - alert: SrpNotEnforcing
        expr: srp_scheduler_state{state=~"absent|joining|isolated"}
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "srp is {{ $labels.state }} on {{ $labels.device }}; run srpctl doctor there"

      - alert: SrpLunUnscheduled
        expr: srp_device_scheduled == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "IO to {{ $labels.device }} goes around srp; run srpctl doctor there"

      - alert: SrpUnreadable
        expr: srp_up == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The policy of {{ $labels.device }} cannot be read"

      - alert: SrpMetricsStale
        expr: time() - node_textfile_mtime_seconds{file=~"(.*/)?srp.prom"} > 120
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "srp's metrics are old: the timer has stopped, or srpctl is waiting for a disk"

      - alert: SrpHostDown
        expr: max by (lun, host, slot) (srp_host_state{state=~"dead|damaged"})
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.host }} has stopped reporting in slot {{ $labels.slot }}; if it is retired, run srpctl forget"

      - alert: SrpPolicyBehind
        expr: >
          max by (lun, host) (srp_host_policy_generation)
          < on (lun) group_left max by (lun) (srp_lun_policy_generation)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.host }} runs an old policy"

      - alert: SrpOutsideLoad
        expr: max by (lun) (srp_lun_outside_load) == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Something outside the cluster loads {{ $labels.lun }}, or latency= is too low"

      - alert: SrpThresholdFallback
        expr: max by (lun) (srp_lun_threshold_fallback) == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: "An old host keeps {{ $labels.lun }} at 30 ms; srpctl doctor names it"

      - alert: SrpThresholdTooHigh
        expr: >
          max by (lun) (srp_workload_verdict{reason="threshold_too_high"}
          or srp_pool_verdict{reason="threshold_too_high"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "The threshold of {{ $labels.lun }} is too high to keep its promises; use latency=auto"

      - alert: SrpHostCeiling
        expr: max by (lun, host) (srp_workload_verdict{reason="host_ceiling"})
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.host }} cannot keep enough IO in the array for its reservations"

      - alert: SrpPoolShort
        expr: max by (lun, pool) (srp_pool_verdict{reason="overcommitted"})
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Pool {{ $labels.pool }} is short of its reservation"

      - alert: SrpWorkloadShort
        expr: max by (lun, host, cgroup) (srp_workload_verdict{reason="overcommitted"})
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.cgroup }} on {{ $labels.host }} is short of its reservation"

      # The hosts try again now and then, so the reason may alternate with "settling".
      - alert: SrpReservationUnmet
        expr: >
          max by (lun, host, cgroup) (srp_workload_verdict{verdict="short"})
          and max by (lun, host, cgroup)
          (max_over_time(srp_workload_verdict{verdict="short", reason=~"settling|too_few_outstanding_ios"}[10m]))
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.cgroup }} on {{ $labels.host }} stays short of its reservation; ask srpctl why"

      # Unless a member's own alert says so already.
      - alert: SrpPoolReservationUnmet
        expr: >
          max by (lun, pool) (srp_pool_verdict{verdict="short", reason!~"overcommitted|threshold_too_high"})
          unless on (lun, pool) srp_workload_verdict{verdict="short"}
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Pool {{ $labels.pool }} stays short of its reservation; srpctl doctor says why"

      - alert: SrpTargetMissed
        expr: >
          max by (lun, host, cgroup)
          (srp_workload_verdict{verdict="missed_target", reason!="threshold_too_high"})
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.cgroup }} on {{ $labels.host }} misses its latency target; ask srpctl why"
