from ride_pipeline_tests.services import railway, services  # noqa: F401
