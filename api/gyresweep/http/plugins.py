"""Routes that describe the installed plugins."""

from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from gyresweep_service.plugin_list import all_plugins, describe, find_plugin

router = APIRouter(prefix="/plugins", tags=["plugins"])


class PluginInfo(BaseModel):
    kind: Literal["friction", "drag"]
    name: str
    distribution: str
    version: str
    status: Literal["ok", "broken"]
    error: str | None = Field(description="why a broken plugin cannot be used")
    summary: str
    description: str
    parameters: dict[str, Any] | None = Field(description="JSON Schema, with a unit on each property")


class PluginList(BaseModel):
    items: list[PluginInfo]
    total: int


@router.get("")
def list_plugins() -> PluginList:
    items = [PluginInfo(**describe(entry)) for entry in all_plugins()]
    return PluginList(items=items, total=len(items))


@router.get("/{kind}/{name}")
def get_plugin(kind: str, name: str) -> PluginInfo:
    return PluginInfo(**describe(find_plugin(kind, name)))
