"""The view of either kind of comparison."""

from ipcore.analyses.links.record import LinkRanking, LinkTest
from ipcore.views.frame import Parts, framed
from ipcore.views.links import ranking, versus


def parts(record: LinkRanking | LinkTest) -> Parts:
    return versus.parts(record) if isinstance(record, LinkTest) else ranking.parts(record)


VIEW = framed("links", parts)
