# Laid over local.yaml when runs go to Celery workers. The workers' number is what limits the runs at once.
storage:
  postgres:
    postgres_url:
      env: EVCSP_POSTGRES_URL
run_launcher:
  module: dagster_celery.launcher
  class: CeleryRunLauncher
  config:
    broker:
      env: EVCSP_REDIS_URL
    backend:
      env: EVCSP_REDIS_URL
    default_queue: dagster
concurrency:
  runs:
    max_concurrent_runs: 100
run_monitoring:
  enabled: true
  # A run counts as starting for as long as it waits for a free worker.
  start_timeout_seconds: 43200
