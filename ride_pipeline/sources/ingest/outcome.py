from ride_pipeline.runtime.text import counted

__all__ = ["counted"]
