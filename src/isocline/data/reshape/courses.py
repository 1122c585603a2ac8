"""Columns that are followed within each culture: a changing covariate, or a measured resource."""

from dataclasses import replace

import numpy as np
import pandas as pd

from isocline.data.experiment import Course, Series
from isocline.data.files.table import Table
from isocline.data.layout import Layout
from isocline.data.reshape.covariates import covariate_values
from isocline.data.reshape.cultures import culture_labels


def changing_covariates(table: Table, layout: Layout) -> tuple[str, ...]:
    """Those with several values in one culture, but never two at one time.

    Two values at one time belong to two cultures that share a name.
    """
    if layout.design != "series":
        return ()
    groups = tuple(sorted(layout.filters - {layout.time, *layout.covariates}))

    def distinct(layout: Layout, *further: str) -> int:
        return culture_labels(table, (*layout.identity, *groups, *further))[0].max()

    censuses = distinct(layout, layout.time)
    for column in layout.covariates:
        without = replace(layout, changing=(*layout.changing, column))
        if distinct(without, layout.time) == censuses:
            layout = without
    return tuple(name for name in layout.changing if distinct(layout, name) > distinct(layout))


def with_courses(
    table: Table, layout: Layout, series: Series, records: pd.DataFrame, numbers: list[int]
) -> Series:
    """`numbers` are those of the series' cultures in the records, which include uncounted rows."""
    courses: dict[int, dict[str, Course]] = {number: {} for number in numbers}
    records = records[records["culture"].isin(numbers)]
    in_use = np.isin(np.arange(len(table)), records["row"])
    for column in (name for name in layout.changing + layout.resources if name in table.columns):
        if column in layout.resources:
            values = table.numbers(column)
        else:
            values = covariate_values(table, layout, column, in_use)
        given = records.assign(value=values[records["row"]]).dropna(subset="value")
        for number, rows in given.groupby("culture"):
            course = rows.groupby("time")["value"].first()
            courses[number][column] = Course(course.index.to_numpy(float), course.to_numpy())
    pairs = zip(series.cultures, courses.values(), strict=True)
    cultures = tuple(replace(culture, courses=own) for culture, own in pairs)
    return replace(series, cultures=cultures, resources=layout.resources)
