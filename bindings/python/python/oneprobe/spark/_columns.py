"""The columns of a DataFrame: those that a caller names, and those that are computed."""

from pyspark.sql import Column, DataFrame, functions

# PySpark's stubs lack it.
arrow_udf = functions.arrow_udf  # type: ignore[attr-defined]


def column(df: DataFrame, name: str) -> Column:
    """Return the column of exactly this name, in which Spark would take a dot for a field."""
    if df.columns.count(name) != 1:
        problem = "several columns" if name in df.columns else "no column"
        raise ValueError(f"the DataFrame has {problem} {name!r}; its columns are {df.columns}")
    return df["`" + name.replace("`", "``") + "`"]
