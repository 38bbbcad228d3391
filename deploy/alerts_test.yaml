# Each alert must be quiet at one time and fire at a later one. Series of r2 are near misses.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="ncgw"}', values: 1x9 0x10}
      - {series: 'up{job="other"}', values: 0x20}
    alert_rule_test:
      - {alertname: NcgwDown, eval_time: 11m}
      - alertname: NcgwDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: critical}
            exp_annotations:
              summary: The gateway does not answer scrapes
              description: Its clients may be cut off from every device. See systemctl status ncgw.

  - interval: 1m
    input_series:
      - {series: 'ncgw_device_up{job="ncgw", device="r1"}', values: 1x9 0x10}
      - {series: 'ncgw_device_up{job="ncgw", device="r2"}', values: 1x14 0 1x5}
    alert_rule_test:
      - {alertname: NcgwDeviceUnreachable, eval_time: 14m}
      - alertname: NcgwDeviceUnreachable
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, severity: critical}
            exp_annotations:
              summary: The gateway has no session with r1
              description: ncgw status shows the last error, and ncgw probe what to set.

  - interval: 1m
    input_series:
      - {series: 'ncgw_device_in_sync{job="ncgw", device="r1"}', values: 0x30}
      - {series: 'ncgw_device_up{job="ncgw", device="r1"}', values: 1x30}
      - {series: 'ncgw_device_sync_age_seconds{job="ncgw", device="r1"}', values: 0+60x30}
      - {series: 'ncgw_device_in_sync{job="ncgw", device="r2"}', values: 0x30}
      - {series: 'ncgw_device_up{job="ncgw", device="r2"}', values: 0x30}
      - {series: 'ncgw_device_sync_age_seconds{job="ncgw", device="r2"}', values: 0+60x30}
    alert_rule_test:
      - {alertname: NcgwDeviceOutOfSync, eval_time: 15m}
      - alertname: NcgwDeviceOutOfSync
        eval_time: 17m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, severity: warning}
            exp_annotations:
              summary: r1 is connected, but its shadow is behind
              description: ncgw status shows why, and ncgw sync reads it again.

  - interval: 1m
    input_series:
      - {series: 'ncgw_device_last_full_read_timestamp_seconds{job="ncgw", device="r1"}', values: 0x40}
      - {series: 'ncgw_device_up{job="ncgw", device="r1"}', values: 1x40}
      - {series: 'ncgw_device_last_full_read_timestamp_seconds{job="ncgw", device="r2"}', values: 0+60x40}
      - {series: 'ncgw_device_up{job="ncgw", device="r2"}', values: 1x40}
    alert_rule_test:
      - {alertname: NcgwAuditOverdue, eval_time: 34m}
      - alertname: NcgwAuditOverdue
        eval_time: 37m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, severity: warning}
            exp_annotations:
              summary: r1 has not been read whole for 30 minutes
              description: A change that it did not announce would go unnoticed. Run ncgw sync.

  - interval: 1m
    input_series:
      - {series: 'ncgw_unknown_outcomes_total{job="ncgw", device="r1"}', values: 0x9 1x10}
    alert_rule_test:
      - {alertname: NcgwWriteOutcomeUnknown, eval_time: 9m}
      - alertname: NcgwWriteOutcomeUnknown
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, severity: critical}
            exp_annotations:
              summary: The outcome of a write to r1 was lost
              description: Its client got an error, but the change may have been made. ncgw log shows whether it was.

  - interval: 1m
    input_series:
      - {series: 'ncgw_changes_total{job="ncgw", device="r1", source="out-of-band"}', values: 0x9 1x10}
      - {series: 'ncgw_changes_total{job="ncgw", device="r1", source="netconf"}', values: 0+1x20}
    alert_rule_test:
      - {alertname: NcgwOutOfBandChange, eval_time: 9m}
      - alertname: NcgwOutOfBandChange
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, source: out-of-band, severity: info}
            exp_annotations:
              summary: r1 was changed without the gateway
              description: ncgw log shows the change, and who made it if the device said so.

  - interval: 1m
    input_series:
      - {series: 'ncgw_conflicts_total{job="ncgw", device="r1"}', values: 0x19 1+1x20}
      - {series: 'ncgw_failed_conditions_total{job="ncgw", device="r1"}', values: 0x19 1+1x20}
    alert_rule_test:
      - {alertname: NcgwManyConflicts, eval_time: 25m}
      - alertname: NcgwManyConflicts
        eval_time: 35m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, severity: warning}
            exp_annotations:
              summary: Clients keep overtaking each other on r1
              description: Two systems may both be managing the same data. ncgw log shows who writes.

  - interval: 1m
    input_series:
      - {series: 'ncgw_device_wait_seconds_total{job="ncgw", device="r1"}', values: 0+30x30}
      - {series: 'ncgw_device_replies_total{job="ncgw", device="r1"}', values: 0+2x30}
      - {series: 'ncgw_device_wait_seconds_total{job="ncgw", device="r2"}', values: 0+30x30}
      - {series: 'ncgw_device_replies_total{job="ncgw", device="r2"}', values: 0+60x30}
    alert_rule_test:
      - {alertname: NcgwDeviceSlow, eval_time: 10m}
      - alertname: NcgwDeviceSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, severity: warning}
            exp_annotations:
              summary: r1 takes over 10 s to begin a reply
              description: Writes to a device take turns, so its clients queue up.

  - interval: 1m
    input_series:
      - {series: 'ncgw_rpcs_total{job="ncgw", outcome="ok"}', values: 0+10x50}
      - {series: 'ncgw_rpcs_total{job="ncgw", outcome="denied"}', values: 0+10x50}
      - {series: 'ncgw_rpcs_total{job="ncgw", outcome="unavailable"}', values: 0x19 10+10x30}
    alert_rule_test:
      - {alertname: NcgwRequestsFailing, eval_time: 25m}
      - alertname: NcgwRequestsFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: warning}
            exp_annotations:
              summary: Over a tenth of all requests fail
              description: The gateway's log has the causes.

  - interval: 1m
    input_series:
      - {series: 'ncgw_config_last_reload_successful{job="ncgw"}', values: 1x9 0x10}
    alert_rule_test:
      - {alertname: NcgwReloadRefused, eval_time: 14m}
      - alertname: NcgwReloadRefused
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: warning}
            exp_annotations:
              summary: The gateway refused its new configuration
              description: It runs on the old one, and may not start again. ncgw check shows the mistake.

  - interval: 1m
    input_series:
      - {series: 'ncgw_failed_logins_total{job="ncgw", protocol="http"}', values: 0+1x19 30+10x10}
    alert_rule_test:
      - {alertname: NcgwManyFailedLogins, eval_time: 19m}
      - alertname: NcgwManyFailedLogins
        eval_time: 25m
        exp_alerts:
          - exp_labels: {job: ncgw, protocol: http, severity: warning}
            exp_annotations:
              summary: Many logins over http fail
              description: The gateway's log has their addresses.

  - interval: 1m
    input_series:
      - {series: 'ncgw_store_set_aside_files{job="ncgw", device="r1"}', values: 0x4 1x5}
      - {series: 'ncgw_store_failed{job="ncgw", device="r1"}', values: 0x10}
    alert_rule_test:
      - {alertname: NcgwStoreDamaged, eval_time: 3m}
      - alertname: NcgwStoreDamaged
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, severity: critical}
            exp_annotations:
              summary: The store of r1 was set aside, or cannot be used
              description: ncgw status names the file and the cause.

  - interval: 1m
    input_series:
      - {series: 'ncgw_store_size_bytes{job="ncgw", device="r1"}', values: 6000000000x70}
      - {series: 'ncgw_store_size_bytes{job="ncgw", device="r2"}', values: 1000000x70}
    alert_rule_test:
      - {alertname: NcgwStoreLarge, eval_time: 50m}
      - alertname: NcgwStoreLarge
        eval_time: 65m
        exp_alerts:
          - exp_labels: {job: ncgw, device: r1, severity: warning}
            exp_annotations:
              summary: The store of r1 is over 5 GB
              description: Set retention for the device before the disk is full.

  - interval: 1m
    input_series:
      - {series: 'process_open_fds{job="ncgw"}', values: 100x9 900x10}
      - {series: 'process_max_fds{job="ncgw"}', values: 1024x20}
    alert_rule_test:
      - {alertname: NcgwFileDescriptorsLow, eval_time: 14m}
      - alertname: NcgwFileDescriptorsLow
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: warning}
            exp_annotations:
              summary: The gateway is near its limit of open files
              description: Raise LimitNOFILE in its unit.

  - interval: 1m
    input_series:
      - {series: 'ncgw_cluster_member{job="ncgw"}', values: 1x4 0x10}
    alert_rule_test:
      - {alertname: NcgwNodeOutOfCluster, eval_time: 4m}
      - alertname: NcgwNodeOutOfCluster
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: critical}
            exp_annotations:
              summary: The node has no lease in etcd, and serves nobody
              description: ncgw status on the node shows why.

  - interval: 1m
    input_series:
      - {series: 'ncgw_cluster_unowned_devices{job="ncgw"}', values: 0x4 3x10}
    alert_rule_test:
      - {alertname: NcgwDevicesWithoutOwner, eval_time: 5m}
      - alertname: NcgwDevicesWithoutOwner
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: critical}
            exp_annotations:
              summary: Some devices have no owner
              description: See ncgw status, and the nodes' logs.

  - interval: 1m
    input_series:
      - {series: 'ncgw_cluster_differing_nodes{job="ncgw"}', values: 1x20}
    alert_rule_test:
      - {alertname: NcgwNodesDiffer, eval_time: 10m}
      - alertname: NcgwNodesDiffer
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: warning}
            exp_annotations:
              summary: The nodes have different devices in their configurations
              description: Until they agree, no device moves to even out their load.

  - interval: 1m
    input_series:
      - {series: 'ncgw_cluster_etcd_used_bytes{job="ncgw"}', values: 50x9 65x10}
      - {series: 'ncgw_cluster_etcd_quota_bytes{job="ncgw"}', values: 100x20}
    alert_rule_test:
      - {alertname: NcgwEtcdFilling, eval_time: 14m}
      - alertname: NcgwEtcdFilling
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: warning}
            exp_annotations:
              summary: etcd is over 60% full
              description: At 70% change logs are pruned beyond their retention, and at 90% writes are refused. Raise the quota, or lower retention.

  - interval: 1m
    input_series:
      - {series: 'ncgw_cluster_etcd_size_bytes{job="ncgw"}', values: 80x9 95x10}
      - {series: 'ncgw_cluster_etcd_quota_bytes{job="ncgw"}', values: 100x20}
    alert_rule_test:
      - {alertname: NcgwEtcdNeedsDefragmenting, eval_time: 14m}
      - alertname: NcgwEtcdNeedsDefragmenting
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: ncgw, severity: warning}
            exp_annotations:
              summary: etcd's file is near its quota
              description: Run etcdctl defrag on one member at a time.
