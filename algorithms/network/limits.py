"""How long a server is waited for, and how often it is asked again. Times are in seconds."""

CONNECT_TIME = 10
SILENCE_TIME = 20  # for which an answer may stall
DOCUMENT_TIME = 120  # for the whole of a small file
RETRY_WAITS = (0.5, 1.0, 2.0)
RETRY_TIME = 30  # after the first failure; no further attempt is started beyond it
LONGEST_RETRY_AFTER = 60
CANCEL_CHECK_TIME = 0.1
