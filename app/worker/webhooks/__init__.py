"""Webhook delivery: at least once, by any number of workers, any of which may be killed."""

from app.worker.webhooks.service import deliver_webhooks

__all__ = ["deliver_webhooks"]
