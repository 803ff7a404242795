# Dagster's settings. A data folder starts with a copy of this file, and gains the sections that it lacks.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    # Steps take turns anyway, and a long training must not hold up the nightly refresh.
    max_concurrent_runs: -1
    tag_concurrency_limits:
      - key: dagster/backfill
        value:
          applyLimitPerUniqueValue: true
        limit: 1
run_retries:
  # Each job says how often, in its tag dagster/max_retries.
  enabled: true
run_monitoring:
  enabled: true
  start_timeout_seconds: 600
retention:
  sensor:
    purge_after_days:
      skipped: 1
