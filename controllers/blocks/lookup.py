"""Which block plans which device."""

import functools
import importlib
import pkgutil
from collections.abc import Callable
from typing import TypeVar

from buildings.devices.declaration import DeviceSpec
from controllers import blocks
from controllers.blocks.device import Device

Block = TypeVar("Block", bound=type[Device])

_BLOCKS: dict[type[DeviceSpec], type[Device]] = {}


def plans(spec: type[DeviceSpec]) -> Callable[[Block], Block]:
    """Mark a class as the block of every device of type `spec`.

    An MPC makes it as `Block(block, horizon, device)` for each case that holds such a device.
    """

    def mark(block: Block) -> Block:
        _BLOCKS[spec] = block
        return block

    return mark


def block_of(device: DeviceSpec) -> type[Device] | None:
    """Return the block that is marked for `device`, if there is one."""
    _import_blocks()
    return _BLOCKS.get(type(device))


@functools.cache
def _import_blocks() -> None:
    for module in pkgutil.iter_modules(blocks.__path__, f"{blocks.__name__}."):
        importlib.import_module(module.name)
