"""Webhooks that are encrypted in Redis."""

import asyncio

import pytest
from standardwebhooks import Webhook

from app.settings import Settings
from app.store.alerts import keys
from app.store.alerts.rules import RuleStore
from app.store.checks import check_store
from app.store.database import CannotOpen, Database
from tests.harness.service import refusal
from tests.service.alerts.helpers import Receiver, breach, make_rule

OLD, NEW = "old-" * 8, "new-" * 8
RULE = {"kind": "stale", "webhook_url": "https://hook.invalid/hush", "secret": "whsec_hush", "headers": {"A": "hush"}}


def with_rules(server, encryption_keys, work):
    async def run():
        database = await Database.open(server.url, Settings(encryption_keys=encryption_keys, store_timeout=20))
        try:
            await check_store(database, jobs=False)
            return await work(RuleStore(database))
        finally:
            await database.close()

    return asyncio.run(run())


def test_a_key_can_be_brought_in_and_changed_but_not_left_out(start_redis):
    server = start_redis()
    with_rules(server, [], lambda rules: rules.add(RULE, 10))
    assert b"hush" in server.client.hget(keys.RULES, "1")
    for encryption_keys in ([OLD], [NEW, OLD], [NEW]):
        assert with_rules(server, encryption_keys, RuleStore.read).documents == {"1": RULE}
        assert b"hush" not in server.client.hget(keys.RULES, "1")
    for encryption_keys in ([OLD], []):
        with pytest.raises(CannotOpen, match="rule 1 is encrypted, and VOLSTREAM_ENCRYPTION_KEYS lacks its key"):
            with_rules(server, encryption_keys, RuleStore.read)


def test_a_short_key_is_refused_and_not_shown(tmp_path):
    line = refusal(data_dir=tmp_path, port=0, encryption_keys="hunter2")
    assert "VOLSTREAM_ENCRYPTION_KEYS" in line and "32" in line and "hunter2" not in line


@pytest.mark.faults
def test_a_webhook_is_sent_whole_and_never_written_in_plain_text(start_service, returns):
    service, receiver = start_service(encryption_keys=NEW, job_workers=1, webhook_allow="127.0.0.1"), Receiver().start()
    service.push("A", returns=returns[:1500])
    rule = make_rule(service, "var_breach", "A", webhook_url=f"{receiver.url}/hush-path", headers={"X-Key": "hush-key"})
    assert service.client.patch(f"/v1/alert-rules/{rule['id']}", json={"name": "edited"}).is_success
    seq = breach(service, "A")
    (post,) = receiver.wait_for(1)
    receiver.close()
    assert Webhook(rule["secret"]).verify(post.body, post.headers)["seq"] == seq
    assert (post.path, post.headers["x-key"]) == ("/hook/hush-path", "hush-key")
    written = b"".join(file.read_bytes() for file in (service.data_dir / "appendonlydir").iterdir())
    assert b"edited" in written and b"hush-" not in written and rule["secret"].encode() not in written
