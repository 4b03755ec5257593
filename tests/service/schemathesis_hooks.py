"""Keeps generated requests on this machine."""

import schemathesis


@schemathesis.hook
def before_call(context, case, kwargs):
    # The service looks a webhook's host up, so no generated name may reach it.
    if isinstance(case.body, dict) and isinstance(case.body.get("webhook_url"), str):
        case.body["webhook_url"] = "http://127.0.0.1:9/hook"
