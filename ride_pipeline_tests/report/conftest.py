from ride_pipeline_tests.browser import chromium, visit  # noqa: F401
