"""The check of a receiver's address, as a function. Nothing here is looked up or dialled."""

from ipaddress import ip_address

import pytest
from pydantic import ValidationError

from app.services.alerts.addresses import AddressPolicy, Refused, parse_url, public_url
from app.settings.alerts import AlertSettings

INNER_V4 = ["127.0.0.1", "127.9.9.9", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1"]
OTHER_V4 = ["192.0.0.100", "198.18.0.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"]
INNER_V6 = [
    "::",
    "::1",
    "fe80::1",
    "fe80::1%eth0",
    "fc00::1",
    "fd12::1",
    "fec0::1",
    "ff0e::1",
    "2001::1",
    "2001:db8::1",
]
PUBLIC = ["93.184.216.34", "172.32.0.1", "2a00:1450::1", "::ffff:93.184.216.34", "64:ff9b::93.184.216.34"]


def permitted(address, allowed=(), host="receiver.example"):
    return AddressPolicy(allowed).permits(host, ip_address(address))


@pytest.mark.parametrize("address", INNER_V4 + OTHER_V4 + INNER_V6)
def test_address_that_is_not_public_is_refused(address):
    assert not permitted(address)


@pytest.mark.parametrize("address", INNER_V4)
def test_private_address_within_an_ipv6_address_is_refused(address):
    digits = ip_address(address).packed.hex(":", 2)
    prefixes = ["::ffff:", "::", "::ffff:0:", "64:ff9b::", "64:ff9b:1::", "2a00::5efe:", "2a00::200:5efe:"]
    assert not any(map(permitted, [f"2002:{digits}::1", *(prefix + digits for prefix in prefixes)]))


@pytest.mark.parametrize("address", PUBLIC)
def test_public_address_is_permitted(address):
    assert permitted(address)


def test_operator_may_list_addresses_networks_and_names():
    allowed = ["127.0.0.1", "10.1.0.0/16", "fd12::/16", "Monitor.internal"]
    assert all(permitted(address, allowed) for address in ("127.0.0.1", "::ffff:127.0.0.1", "10.1.9.9", "fd12::7"))
    assert not any(permitted(address, allowed) for address in ("127.0.0.2", "::1", "10.2.0.1", "64:ff9b::10.1.0.1"))
    assert permitted("192.168.0.9", allowed, "monitor.internal.")
    assert not permitted("192.168.0.9", allowed, "x.monitor.internal")


def test_only_the_permitted_addresses_of_a_host_are_chosen():
    inner, outer = ip_address("10.0.0.1"), ip_address(PUBLIC[0])
    assert AddressPolicy([]).choose("receiver.example", [inner, outer]) == [outer]
    with pytest.raises(Refused, match="VOLSTREAM_WEBHOOK_ALLOW"):
        AddressPolicy([]).choose("receiver.example", [inner])


@pytest.mark.parametrize("entry", ["http://monitor", "monitor:9000", "10.0.0.0/33", "10.0.0.256", "*"])
def test_unusable_entry_of_the_allow_list_is_an_error(entry):
    with pytest.raises(ValidationError, match="expected an address"):
        AlertSettings(webhook_allow=entry)


@pytest.mark.parametrize(
    "url",
    [
        "ftp://me:hunter2@a.example/",
        "file:///hunter2",
        "//a.example",
        "http://me:hunter2@a.example:0/",
        "http://a.example:70000/",
        "http://me:hunter2/@a.example/",
        "http://[::1/",
        "http://a..example/",
        "http://xn--/",
        "http://a.example/\r\nX: y",
        "http://a b.example/",
        f"http://{'a' * 64}.example/",
    ],
)
def test_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(ValueError, match="webhook URL") as refusal:
        parse_url(url)
    assert "hunter2" not in str(refusal.value)


def test_url_is_shown_without_credentials_or_query():
    assert public_url("https://me:hunter2@a.example:8443/hook?key=hunter2") == "https://***@a.example:8443/hook?***"
