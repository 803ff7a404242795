"""Posting to the webhook of `[alerts]`: once when something goes wrong, and once when all is well again."""

import html
import json
import logging
import os

from ride_pipeline.store.files import write_text
from ride_pipeline.store.folder import DataFolder

WEBHOOK_VARIABLE = "RIDE_WEBHOOK"
TIMEOUT_SECONDS = 5
_SHOWN_PROBLEMS, _PROBLEM_LENGTH = 8, 400

log = logging.getLogger(__name__)


def webhook(folder: DataFolder) -> str | None:
    """The address, which is a secret."""
    configured = folder.settings.alerts.webhook
    return os.environ.get(WEBHOOK_VARIABLE, "").strip() or (configured and configured.get_secret_value()) or None


def send_alerts(folder: DataFolder) -> str | None:
    """Post if the folder has a problem that was not posted yet, or has none any more. Return the text, if posted.

    It never raises. A message that could not be delivered is tried again at the next call.
    """
    if not folder.exists or not (address := webhook(folder)):
        return None
    try:
        with folder.lock("alerts"):
            return _send(folder, address)
    except Exception as error:
        _warn_of_failure(error)
        return None


def _send(folder: DataFolder, address: str) -> str | None:
    from ride_pipeline.pipeline.status import status

    record = folder.state / "alerts.json"
    try:
        posted = set(json.loads(record.read_bytes()))
    except (FileNotFoundError, ValueError):
        posted = set()
    found = status(folder)
    text = None
    if found.problems.keys() - posted:
        text = _problems_text(folder, list(found.problems.values()))
    elif posted and not found.problems and not posted & found.awaiting_verdict:
        text = f"{_heading(folder)} is well again."
    if text:
        _post(address, text)
    if (now := found.problems.keys() | (posted & found.awaiting_verdict)) != posted:
        write_text(record, json.dumps(sorted(now)))
    return text


def tell_of_service(folder: DataFolder, problems: list[str]) -> bool:
    """Post what is wrong with `ride live`, or that nothing is any more. False if that must be tried again."""
    text = (
        _problems_text(folder, problems, "/health") if problems else f"{_heading(folder)}: `ride live` is well again."
    )
    try:
        if address := webhook(folder):
            _post(address, text)
    except Exception as error:
        _warn_of_failure(error)
        return False
    return True


def _post(address: str, text: str) -> None:
    import requests

    reply = requests.post(address, json={"text": text}, timeout=TIMEOUT_SECONDS, allow_redirects=False, stream=True)
    with reply:
        if not 200 <= reply.status_code < 300:
            raise requests.HTTPError(response=reply)


def _warn_of_failure(error: Exception) -> None:
    # The message of an HTTP error has the address in it.
    status = getattr(getattr(error, "response", None), "status_code", None)
    log.warning("An alert was not delivered (%s). It will be tried again.", status or type(error).__name__)


def _problems_text(folder: DataFolder, problems: list[str], see: str = "ride status") -> str:
    lines = [" ".join(problem.split())[:_PROBLEM_LENGTH] for problem in problems[:_SHOWN_PROBLEMS]]
    lines += [f"And {len(problems) - len(lines)} more."] * (len(problems) > len(lines))
    listed = _as_plain_text("\n".join(lines))
    return f"{_heading(folder)} needs attention. See `{see}`.\n```\n{listed}\n```"


def _heading(folder: DataFolder) -> str:
    return f"ride-pipeline in `{_as_plain_text(str(folder.root))}`"


def _as_plain_text(text: str) -> str:
    """Escape text for a code span, so that a name from a file makes no link or mention in Slack or Mattermost."""
    return html.escape(text, quote=False).replace("`", "'")
