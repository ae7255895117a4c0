"""An inbox that holds a synthetic patient, with no receiver running."""

from dataclasses import replace
from datetime import timedelta

from isorisk.readers.dicom.pairing import read_header
from isorisk.readers.dicom.stripping import stripped
from isorisk.service.inbox.waiting import Inbox, Transfer
from tests.readers.dicom.synthetic import encode
from tests.scorecards.courses import by_phase


def with_inbox(service):
    return replace(service, inbox=Inbox(10**8, timedelta(hours=1)))


def deliver(inbox):
    """Puts one complete plan into the inbox, and gives its entry's id."""
    transfer, (structures, dose, _, plan, _) = Transfer("PLANNING"), by_phase()
    for data in (stripped(encode(each)) for each in (structures, dose, plan)):
        inbox.add(transfer, read_header("", lambda data=data: data))
    return inbox.finish(transfer, broke_off=False)[0]
