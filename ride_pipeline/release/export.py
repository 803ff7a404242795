"""The whole published layout: silver, and a tier's datasets."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ride_pipeline.errors import RideError
from ride_pipeline.gold.built import BuiltTier
from ride_pipeline.release.gold import export_gold
from ride_pipeline.release.silver import export_silver
from ride_pipeline.second_process import SecondProcess
from ride_pipeline.store.folder import DataFolder


def export_release(folder: DataFolder, target: Path, tier: BuiltTier | None, datasets: Sequence[str]) -> None:
    with ExitStack() as stack:
        graphs = None
        if tier and "gnn" in datasets and "torch_geometric" not in sys.modules:
            # Loading PyTorch and making the graphs takes as long as all the rest.
            process = stack.enter_context(SecondProcess())
            graphs = process.start(_export_graphs, folder.root, tier.name, tier.pins.summary.fingerprint, target)
        with folder.lock():  # so that a month's events and journeys are of one build
            export_silver(folder, target)
        for dataset in datasets:
            if tier and not (graphs and dataset == "gnn"):
                export_gold(tier, target, dataset)
        if graphs:
            graphs()


def _export_graphs(root: Path, name: str, fingerprint: str, target: Path) -> None:
    tier = BuiltTier(DataFolder(root), name)
    if tier.pins.summary.fingerprint != fingerprint:
        raise RideError(f"Tier {name} was rebuilt while it was being exported. Run this again.")
    export_gold(tier, target, "gnn")
