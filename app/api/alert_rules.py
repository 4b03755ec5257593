"""Alert rules and their webhook deliveries."""

from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from app.api.bodies import JsonBody
from app.api.dependencies import ready_services
from app.api.responses import reply
from app.api.schemas.alert_rules import (
    AlertRule,
    CreatedRule,
    DeliveryPage,
    DeliveryParams,
    NewRule,
    Resent,
    RuleChanges,
    RulePage,
    Trial,
)
from app.services.alerts.admin import RuleAdmin
from app.services.alerts.feed import parse_cursor

router = APIRouter(prefix="/v1/alert-rules")

RULE_BODY: JsonBody[NewRule] = JsonBody(
    NewRule,
    {
        "Breaches of the 99% VaR": {"kind": "var_breach", "symbols": ["SPX"], "level": 0.99},
        "Volatility above 3% a period": {"kind": "volatility_above", "symbols": ["SPX"], "threshold": 0.03},
        "Volatility doubles in one tick": {"kind": "volatility_jump", "symbols": ["*"], "factor": 2},
        "No tick for five minutes": {"kind": "stale", "symbols": ["SPX"], "seconds": 300},
    },
)
CHANGES_BODY: JsonBody[RuleChanges] = JsonBody(RuleChanges, {"Name a rule": {"name": "Index desk"}})


async def _admin(request: Request) -> RuleAdmin:
    """Once the kernels are compiled, so that a new rule does not keep ticks waiting."""
    await ready_services(request)
    await request.app.state.alerts.watcher.compiled.wait()
    return request.app.state.alerts.admin


Admin = Annotated[RuleAdmin, Depends(_admin)]
RuleId = Annotated[str, Path(examples=["1"])]


@router.post("", status_code=201, response_model=CreatedRule, openapi_extra=RULE_BODY.openapi)
async def create_rule(request: Request, admin: Admin) -> Response:
    """Add a rule, which holds from the next tick on. Keep the webhook's `secret`: it is not shown again."""
    rule = await admin.create((await RULE_BODY.read(request)).model_dump(exclude_none=True))
    return reply(rule, 201, {"Location": f"{router.prefix}/{rule['id']}", "Cache-Control": "no-store"})


@router.get("", response_model=RulePage)
async def list_rules(admin: Admin) -> Response:
    """Every rule, oldest first."""
    return reply(await admin.listing())


@router.get("/{rule_id}", response_model=AlertRule)
async def read_rule(rule_id: RuleId, admin: Admin) -> Response:
    """A rule, with the counts of its pending and failed deliveries."""
    return reply(await admin.describe(rule_id))


@router.patch("/{rule_id}", response_model=CreatedRule, openapi_extra=CHANGES_BODY.openapi)
async def edit_rule(rule_id: RuleId, request: Request, admin: Admin) -> Response:
    """Change what is given. `secret` is null, unless this gives the rule its first webhook."""
    changes = (await CHANGES_BODY.read(request)).model_dump(exclude_unset=True)
    return reply(await admin.edit(rule_id, changes), headers={"Cache-Control": "no-store"})


@router.post("/{rule_id}/test", response_model=Trial)
async def try_rule(rule_id: RuleId, admin: Admin) -> Response:
    """Send a trial message in the rule's format, and give the receiver's answer."""
    return reply(await admin.trial(rule_id))


@router.delete("/{rule_id}", status_code=204)
async def delete_rule(rule_id: RuleId, admin: Admin) -> None:
    """Remove a rule and its undelivered webhooks. Its alerts stay in the log."""
    await admin.delete(rule_id)


@router.get("/{rule_id}/deliveries", response_model=DeliveryPage)
async def list_deliveries(rule_id: RuleId, query: Annotated[DeliveryParams, Query()], admin: Admin) -> Response:
    """The webhooks that the receiver has not accepted: those still being tried, and those that have failed."""
    return reply(await admin.undelivered(rule_id, query.status, parse_cursor(query.after, "/query/after"), query.limit))


@router.post("/{rule_id}/deliveries/retry", status_code=202, response_model=Resent)
async def retry_deliveries(rule_id: RuleId, admin: Admin) -> Response:
    """Send the rule's failed deliveries again, each under its first `webhook-id`."""
    return reply(await admin.resend(rule_id), 202)


@router.post("/{rule_id}/deliveries/{alert_id}/retry", status_code=202, response_model=Resent)
async def retry_delivery(
    rule_id: RuleId, alert_id: Annotated[int, Path(ge=1, lt=10**15, examples=[1])], admin: Admin
) -> Response:
    """Send one failed delivery again."""
    return reply(await admin.resend(rule_id, alert_id), 202)
