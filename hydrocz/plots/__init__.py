"""Pictures from saved results."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hydrocz.plots.folder import plot

__all__ = ["plot"]


def __getattr__(name: str) -> Any:
    # Loaded late, so that the renderer's process need not load matplotlib's figures.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from hydrocz.plots.folder import plot

    return plot
