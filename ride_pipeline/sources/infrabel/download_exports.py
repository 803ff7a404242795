"""Yesterday's punctuality and the network, which Infrabel's portal exports on request and keeps no history of."""

import hashlib
from pathlib import Path

from ride_pipeline.sources.http import client
from ride_pipeline.sources.http.report import Report
from ride_pipeline.sources.http.transfer import Transfer
from ride_pipeline.sources.infrabel.download_monthly import take_download
from ride_pipeline.sources.infrabel.forms import Kind
from ride_pipeline.sources.raw import raw_files
from ride_pipeline.store.folder import DataFolder
from ride_pipeline.store.railway import is_infrabel

DATASETS = {
    Kind.DAILY: "ruwe-gegevens-van-stiptheid-d-1",
    Kind.POINTS: "operationele-punten-van-het-netwerk",
    Kind.SECTIONS: "lijnsecties",
}


def fetch_yesterday(folder: DataFolder, report: Report) -> None:
    with report.attempt("Yesterday's file"):
        try:
            _fetch(folder, Kind.DAILY, report)
        except client.NotFoundError as error:
            report.warnings.append(f"Yesterday's file: {error}")


def fetch_network(folder: DataFolder, report: Report) -> None:
    for kind in (Kind.POINTS, Kind.SECTIONS):
        with report.attempt(f"The network's {kind}"):
            try:
                _fetch(folder, kind, report)
            except client.NotFoundError as error:
                if not raw_files(folder, kind):
                    raise
                report.warnings.append(f"The network's {kind}: {error} The version we have stays in use.")


def _fetch(folder: DataFolder, kind: Kind, report: Report) -> None:
    if not is_infrabel(folder):
        return
    url = f"{folder.settings.sources.infrabel_api.rstrip('/')}/catalog/datasets/{DATASETS[kind]}/exports/csv"
    with client.connected(folder) as session:
        transfer = Transfer(folder, session, url, f"{DATASETS[kind]}.csv")
        latest = [raw for raw in raw_files(folder, kind) if raw.fetched][-1:]
        last = [raw.details.get("lines_sha256") for raw in latest if raw.intact(folder)]
        known = transfer.last_taken if last else None
        if not transfer.get_whole("use_labels=false", unless_etag=known.etag if known else None):
            return
        lines = _lines_digest(transfer.path)
        if lines not in last:
            take_download(folder, transfer, kind, {"lines_sha256": lines}, report)
        transfer.taken()


def _lines_digest(path: Path) -> str:
    """Hash a file's lines regardless of their order, which the portal does not promise."""
    with path.open("rb") as file:
        total = sum(int.from_bytes(hashlib.sha256(line.rstrip()).digest()) for line in file)
    return f"{total % 2**256:064x}"
