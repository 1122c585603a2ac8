"""Which chapters a study gets, in what order, and under what names."""

from collections.abc import Iterable
from dataclasses import replace

from isocline.data.study import Study
from isocline.report.chapters import Chapter, topic
from isocline.report.tailor import objection


def arranged(chapters: Iterable[Chapter], study: Study) -> tuple[list[Chapter], list[str]]:
    """The chapters to run, and a line for each that belongs here but cannot be computed.

    Reports and projects are flat, so a chapter from a subfolder is numbered to follow the one
    before it. The others keep their names.
    """
    reasons = {chapter: objection(chapter.tags, study) for chapter in chapters}
    wanted = [chapter for chapter, reason in reasons.items() if reason != ""]
    replaced = {name for chapter in wanted for name in chapter.replaces}
    kept: list[Chapter] = []
    omissions = []
    for chapter in sorted(wanted, key=lambda chapter: chapter.place):
        if chapter.name in replaced:
            continue
        if reason := reasons[chapter]:
            omissions.append(f"The chapter “{chapter.title}” is left out. {reason}")
        elif chapter.nested:
            number = int(kept[-1].name[:2]) + 1 if kept else 1
            kept.append(replace(chapter, name=f"{min(number, 99):02}_{topic(chapter.name)}"))
        else:
            kept.append(chapter)
    return kept, omissions
