from ride_pipeline_tests.services import ctrl_c, railway, services  # noqa: F401
