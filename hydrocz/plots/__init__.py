"""Pictures from saved results."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydrocz.plots.pictures import plot

__all__ = ["plot"]


def __getattr__(name: str) -> Any:
    # Loaded late, so that the renderer's process need not load the readers of cases and tables.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from hydrocz.plots.pictures import plot

    return plot
