# dagster dev -w workspace.yaml
load_from:
  - python_module:
      module_name: ride_pipeline.defs.definitions
