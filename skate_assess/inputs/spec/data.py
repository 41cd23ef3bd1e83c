"""The ``[data]`` section of a model file."""

from skate_assess.inputs.reader.source import TableField
from skate_assess.inputs.spec.base import Section


class DataSection(Section):
    """The stock's tables. Each is a file name, or a table of `TableSource` keys."""

    catch: TableField
    """Catch by year and fleet, in tonnes or thousands of animals."""
    index: TableField
    """Indices of abundance by year and survey."""
    lengths: TableField | None = None
    """Length frequencies."""
    ages: TableField | None = None
    """Age frequencies, and ages at length."""
    discards: TableField | None = None
    """Discards by year and fleet, with their errors."""
    mean_weight: TableField | None = None
    """Mean body weights (kg) or lengths (cm)."""
    size_at_age: TableField | None = None
    """Mean lengths (cm) or weights (kg) at age."""
