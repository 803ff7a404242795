"""Made-up railways: a small one for the demo and the tests, and a national one for measuring speed."""
