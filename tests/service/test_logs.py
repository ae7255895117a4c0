import logging

from isorisk.service.logs import PrivateFormatter


def test_a_librarys_message_and_an_exceptions_text_are_withheld(caplog):
    patient = "SYNTHETIC^001"
    logging.getLogger("some_library").warning("Invalid value for VR PN: %s", patient)
    try:
        raise KeyError(patient)
    except KeyError:
        logging.getLogger("isorisk.api").exception("It failed.")
    library, own = map(PrivateFormatter().format, caplog.records)
    assert patient not in library + own
    assert "some_library" in library
    assert all(part in own for part in ("It failed.", "test_logs.py", "KeyError"))
