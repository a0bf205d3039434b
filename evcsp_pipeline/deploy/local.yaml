# Dagster on one machine. A solve uses every core, so runs take turns.
telemetry:
  enabled: false
nux:
  enabled: false
# For the terminal. The UI shows every event of a run regardless.
python_logs:
  python_log_level: INFO
# To capture a run's output, Dagster would take over the terminal, and with it the live progress and Ctrl-C.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 1
run_monitoring:
  enabled: true
run_retries:
  enabled: true
  max_retries: 3
  # Bad input fails the same way every time. Only a run that died is tried again.
  retry_on_asset_or_op_failure: false
retention:
  sensor:
    purge_after_days:
      skipped: 2
  schedule:
    purge_after_days:
      skipped: 2
