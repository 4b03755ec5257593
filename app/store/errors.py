"""What a failure of Redis means for a client."""

from redis import exceptions as errors

from app.problems import Problem

_NOT_SERVING = (errors.ClusterDownError, errors.ReadOnlyError)
_NOT_SERVING_CODES = ("MISCONF", "BUSY ", "NOREPLICAS", "READONLY")
_NO_RIGHT = ("ACL failure", "The user executing the script")


class StoreError(Problem):
    """Redis did not carry out a command, unless it was both `sent` and `unanswered`: then it may have."""

    def __init__(self, kind: str, detail: str, *, unanswered: bool = False, sent: bool = True) -> None:
        super().__init__(503, kind, detail, retry_after=1)
        self.unanswered = unanswered
        self.sent = sent


class SlotMoving(StoreError):
    """A command's keys are not all on one node, as their slot is being migrated. A key that does not exist counts."""

    def __init__(self) -> None:
        detail = "A slot migration in the Redis cluster has split the keys that this needs. Nothing was changed."
        super().__init__("store-unavailable", detail)


class NotReplicated(StoreError):
    """The primary has carried out the command, and a failover could undo it."""

    def __init__(self, confirmed: int, wanted: int) -> None:
        detail = (
            f"{confirmed} replicas of the Redis primary confirmed this, and VOLSTREAM_WAIT_FOR_REPLICAS is {wanted}. "
            "The primary may have it, but a failover could lose it. A retry of ticks with seq is safe."
        )
        super().__init__("not-replicated", detail)


def explained(error: Exception, sent: bool) -> Exception:
    """The `StoreError` for a failure of the server or of the way to it. A fault of the command stays as it is."""
    if isinstance(error, errors.OutOfMemoryError):
        return StoreError("store-full", "Redis is out of memory and takes no writes.")
    if isinstance(error, errors.AuthenticationError):
        return StoreError("store-unavailable", "Redis refused the user name or password.")
    if isinstance(error, errors.ConnectionError | errors.TimeoutError | OSError):
        return StoreError("store-unavailable", "Redis does not answer.", unanswered=True, sent=sent)
    if isinstance(error, errors.NoPermissionError) or str(error).startswith(_NO_RIGHT):
        return StoreError("store-unavailable", f"The Redis user lacks a right: {error}.")
    if isinstance(error, _NOT_SERVING) or str(error).startswith(_NOT_SERVING_CODES):
        return StoreError("store-unavailable", f"Redis is not serving: {error}")
    return error
