# Dagster's settings. A data folder starts with a copy of this file.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    # A killed run counts as running for good, so a limit on all runs could stop the nightly one.
    max_concurrent_runs: -1
    tag_concurrency_limits:
      - key: dagster/backfill
        value:
          applyLimitPerUniqueValue: true
        limit: 1
