# Example alerts for Prometheus. They expect the scrape job to be named ncgw.
# After an edit: promtool test rules alerts_test.yaml
groups:
  - name: ncgw
    rules:
      - alert: NcgwDown
        expr: up{job="ncgw"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The gateway does not answer scrapes"
          description: Its clients may be cut off from every device. See systemctl status ncgw.

      - alert: NcgwDeviceUnreachable
        expr: ncgw_device_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The gateway has no session with {{ $labels.device }}"
          description: ncgw status shows the last error, and ncgw probe what to set.

      # An unreachable device has the alert above.
      - alert: NcgwDeviceOutOfSync
        expr: ncgw_device_in_sync == 0 and ncgw_device_up == 1 and ncgw_device_sync_age_seconds > 600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} is connected, but its shadow is behind"
          description: ncgw status shows why, and ncgw sync reads it again.

      # Keep this well above sync.audit-interval.
      - alert: NcgwAuditOverdue
        expr: time() - ncgw_device_last_full_read_timestamp_seconds > 1800 and ncgw_device_up == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} has not been read whole for 30 minutes"
          description: A change that it did not announce would go unnoticed. Run ncgw sync.

      - alert: NcgwWriteOutcomeUnknown
        expr: increase(ncgw_unknown_outcomes_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The outcome of a write to {{ $labels.device }} was lost"
          description: Its client got an error, but the change may have been made. ncgw log shows whether it was.

      - alert: NcgwOutOfBandChange
        expr: increase(ncgw_changes_total{source="out-of-band"}[15m]) > 0
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.device }} was changed without the gateway"
          description: ncgw log shows the change, and who made it if the device said so.

      - alert: NcgwManyConflicts
        expr: increase(ncgw_conflicts_total[15m]) + increase(ncgw_failed_conditions_total[15m]) > 20
        labels: {severity: warning}
        annotations:
          summary: "Clients keep overtaking each other on {{ $labels.device }}"
          description: Two systems may both be managing the same data. ncgw log shows who writes.

      - alert: NcgwDeviceSlow
        expr: rate(ncgw_device_wait_seconds_total[15m]) / rate(ncgw_device_replies_total[15m]) > 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} takes over 10 s to begin a reply"
          description: Writes to a device take turns, so its clients queue up.

      # What policy or a device refuses is an answer, not a failure.
      - alert: NcgwRequestsFailing
        expr: |
          sum by (job, instance) (rate(ncgw_rpcs_total{outcome=~"error|unavailable|unknown"}[10m]))
            / sum by (job, instance) (rate(ncgw_rpcs_total[10m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of all requests fail"
          description: The gateway's log has the causes.

      - alert: NcgwReloadRefused
        expr: ncgw_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The gateway refused its new configuration"
          description: It runs on the old one, and may not start again. ncgw check shows the mistake.

      - alert: NcgwManyFailedLogins
        expr: increase(ncgw_failed_logins_total[10m]) > 20
        labels: {severity: warning}
        annotations:
          summary: "Many logins over {{ $labels.protocol }} fail"
          description: The gateway's log has their addresses.

      - alert: NcgwStoreDamaged
        expr: ncgw_store_set_aside_files > 0 or ncgw_store_failed > 0
        labels: {severity: critical}
        annotations:
          summary: "The store of {{ $labels.device }} was set aside, or cannot be used"
          description: ncgw status names the file and the cause.

      - alert: NcgwStoreLarge
        expr: ncgw_store_size_bytes > 5e9
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The store of {{ $labels.device }} is over 5 GB"
          description: Set retention for the device before the disk is full.

      - alert: NcgwFileDescriptorsLow
        expr: process_open_fds{job="ncgw"} / process_max_fds > 0.8
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The gateway is near its limit of open files"
          description: Raise LimitNOFILE in its unit.

  - name: ncgw-cluster
    rules:
      - alert: NcgwNodeOutOfCluster
        expr: ncgw_cluster_member == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The node has no lease in etcd, and serves nobody"
          description: ncgw status on the node shows why.

      - alert: NcgwDevicesWithoutOwner
        expr: ncgw_cluster_unowned_devices > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Some devices have no owner"
          description: See ncgw status, and the nodes' logs.

      - alert: NcgwNodesDiffer
        expr: ncgw_cluster_differing_nodes > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The nodes have different devices in their configurations"
          description: Until they agree, no device moves to even out their load.

      - alert: NcgwEtcdFilling
        expr: ncgw_cluster_etcd_used_bytes / ncgw_cluster_etcd_quota_bytes > 0.6
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "etcd is over 60% full"
          description: At 70% change logs are pruned beyond their retention, and at 90% writes are refused. Raise the quota, or lower retention.

      - alert: NcgwEtcdNeedsDefragmenting
        expr: ncgw_cluster_etcd_size_bytes / ncgw_cluster_etcd_quota_bytes > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "etcd's file is near its quota"
          description: Run etcdctl defrag on one member at a time.
