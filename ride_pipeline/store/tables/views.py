"""Views for analysts, over silver."""
