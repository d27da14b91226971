"""Writing plain lines for a person or a log."""

import os
import re
from typing import TextIO

# The longest line. A cell's error can quote a whole array.
MAX_LINE = 1000


def say(text: str, stream: TextIO | None) -> None:
    """Print a text. The work goes on if the reader has left, as ``head`` does."""
    if stream is None:  # closed by the caller
        return
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def one_line(text: str) -> str:
    """Without colours and control characters, and shortened in the middle if it is long."""
    text = re.sub(r"\x1b\[[0-9;]*[A-Za-z]", "", text)
    text = " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())
    half = MAX_LINE // 2
    return text if len(text) <= MAX_LINE else f"{text[:half]} ... {text[-half:]}"
