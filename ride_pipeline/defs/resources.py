"""What every asset is given."""

import dagster as dg

from ride_pipeline.defs.killed_runs import mark_alive
from ride_pipeline.store.folder import DataFolder


class Data(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The data folder."""

    root: str

    @property
    def folder(self) -> DataFolder:
        return DataFolder(self.root)

    def setup_for_execution(self, context: dg.InitResourceContext) -> None:
        if context.run and context.instance:  # a sensor has no run
            mark_alive(context.instance, self.folder, context.run.run_id)
