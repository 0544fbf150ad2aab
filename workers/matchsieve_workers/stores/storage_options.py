"""Which of a job's storage options belong to which store: one set serves the input and the output."""

from collections.abc import Mapping
from typing import Any

import fsspec

WEB = ("http", "https")

_FAMILIES = (WEB, ("s3", "s3a"), ("gs", "gcs"), ("az", "abfs", "abfss"))
_OF_THE_WEB = frozenset(
    [
        "allow_redirects",
        "auth",
        "cookies",
        "encoded",
        "headers",
        "params",
        "proxy",
        "proxy_auth",
        "proxy_headers",
        "raise_for_status",
        "ssl",
        "timeout",
        "trust_env",
        "verify_ssl",
    ]
)
_OF_OBJECT_STORES = frozenset(
    [
        "access",
        "account_key",
        "account_name",
        "anon",
        "aws_access_key_id",
        "aws_secret_access_key",
        "aws_session_token",
        "cache_regions",
        "client_id",
        "client_secret",
        "config",
        "config_kwargs",
        "connection_string",
        "credential",
        "default_block_size",
        "default_cache_type",
        "default_fill_cache",
        "endpoint_url",
        "fixed_upload_size",
        "key",
        "max_concurrency",
        "password",
        "profile",
        "project",
        "region_name",
        "requester_pays",
        "s3_additional_kwargs",
        "sas_token",
        "secret",
        "tenant_id",
        "token",
        "use_ssl",
        "username",
        "verify",
        "version_aware",
    ]
)


def options_for(protocol: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Without those of other kinds of storage. An option that none knows stays, and so is refused."""
    family = next((names for names in _FAMILIES if protocol in names), None)
    if family is None:
        return dict(options)
    foreign = _OF_OBJECT_STORES if family is WEB else _OF_THE_WEB - {"timeout"}
    if "s3" in family:
        foreign |= {"timeout"}
    protocols = fsspec.available_protocols()
    own = {name: value for name, value in options.items() if name not in foreign and name not in protocols}
    if isinstance(client := own.get("client_kwargs"), Mapping):
        own["client_kwargs"] = {name: value for name, value in client.items() if name not in foreign}
    for name in family:
        own.update(options.get(name) or {})
    return own
