from ride_pipeline_tests.models.conftest import tier  # noqa: F401
