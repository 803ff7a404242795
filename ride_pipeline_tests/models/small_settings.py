"""Settings with which each model fits in about a second on the test railway."""

SMALL_SETTINGS = {
    "translation": {},
}
