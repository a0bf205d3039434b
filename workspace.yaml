load_from:
  - python_module: evcsp_pipeline.definitions
