"""Why a request failed, whether it is worth another try, and what the user can do."""

from __future__ import annotations

import datetime
import email.utils
from http import HTTPStatus

from ..core.errors import InputError
from ..core.links import without_secrets

_CHECK_CONNECTION = "check the address, the connection and the proxy settings, or download the file"
_REMEDIES = {
    HTTPStatus.UNAUTHORIZED: "sign the link, or download the file",
    HTTPStatus.FORBIDDEN: "sign the link again if it has expired, or download the file",
    HTTPStatus.NOT_FOUND: "check the address",
    HTTPStatus.PROXY_AUTHENTICATION_REQUIRED: "check the proxy's user and password",
}
_PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class RequestFailed(Exception):
    """One attempt has failed. `reason` completes "cannot be fetched from its server (...)".

    `status` is HTTP's, and `retry_after` the seconds that the server asks for, where there was an answer.
    """

    def __init__(
        self,
        reason: str,
        remedy: str = _CHECK_CONNECTION,
        *,
        may_pass: bool = True,
        status: int | None = None,
        retry_after: float | None = None,
    ) -> None:
        super().__init__(without_secrets(reason))
        self.remedy = remedy
        self.may_pass = may_pass
        self.status = status
        self.retry_after = retry_after

    @classmethod
    def of_status(cls, status: int, retry_after: str | None) -> RequestFailed:
        """Return the failure for an HTTP status, and the answer's Retry-After header."""
        may_pass = status in _PASSING or status >= HTTPStatus.INTERNAL_SERVER_ERROR
        known = next((each for each in HTTPStatus if each == status), None)
        usual_remedy = "try again later" if may_pass else _CHECK_CONNECTION
        return cls(
            reason=f"it answers {status}, {known.phrase}" if known else f"it answers {status}",
            remedy=_REMEDIES.get(known, usual_remedy) if known else usual_remedy,
            may_pass=may_pass,
            status=status,
            retry_after=_seconds_in(retry_after or ""),
        )


class FetchError(InputError):
    """A link cannot be read, even after retries. `status` is HTTP's, if the server answered.

    `reason` is that of the last RequestFailed, for a caller that knows a better remedy.
    """

    status: int | None = None
    reason = ""


def _seconds_in(retry_after: str) -> float | None:
    """The header is a number of seconds, or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        wait = email.utils.parsedate_to_datetime(retry_after) - datetime.datetime.now(datetime.timezone.utc)
    except (TypeError, ValueError):
        return None
    return max(wait.total_seconds(), 0)
