"""Progress messages. The package only logs them; commands and notebooks turn them on."""

import logging
import sys

log = logging.getLogger("awehps")


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


def show_progress() -> None:
    """Send the package's messages to standard error, once."""
    if not any(isinstance(handler, _ToStandardError) for handler in log.handlers):
        log.addHandler(_ToStandardError())
        log.setLevel(logging.INFO)
