from ride_pipeline_tests.browser import chromium, visit  # noqa: F401
from ride_pipeline_tests.operations.nights import current, webhook  # noqa: F401
from ride_pipeline_tests.services import railway, services  # noqa: F401
