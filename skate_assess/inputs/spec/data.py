"""The ``[data]`` section of a model file."""

from skate_assess.inputs.reader.source import TableField
from skate_assess.inputs.spec.base import Section


class DataSection(Section):
    """The stock's tables. Each is a file name, or a table of `TableSource` keys."""

    catch: TableField
    index: TableField
    lengths: TableField | None = None
    ages: TableField | None = None
    discards: TableField | None = None
    mean_weight: TableField | None = None
    size_at_age: TableField | None = None
