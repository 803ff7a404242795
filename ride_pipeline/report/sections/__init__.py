"""The sections of the page, a file for each. To add a chart, return a `Chart` from a function in one of them."""
