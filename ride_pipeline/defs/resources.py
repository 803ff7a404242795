"""What every asset is given."""

import dagster as dg

from ride_pipeline.store.folder import DataFolder


class Data(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The data folder."""

    root: str

    @property
    def folder(self) -> DataFolder:
        return DataFolder(self.root)
