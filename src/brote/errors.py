"""The error for input that the user can correct."""

import copy
import errno
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, Self

from brote.mentions import as_keyword
from brote.text import Language, Text, joined, own_language


class InputError(ValueError):
    """Input that you can correct. Its message names the file, the place and the remedy.

    cause: a sentence that says what is wrong.
    remedy: sentences that say what to do, or "".
    choices: where the error is a question, its answers. Each is a dictionary of keywords to add to the
        call that failed, such as `{"date_order": "dmy"}`.
    file, line, column: where it is wrong, or None.
    """

    # brote's own are InputError(Text(cause), Text(remedy)), with the place in the fields of those names.

    lang: str | None = None  # where the input has a language of its own, as a weekly folder does

    def __init__(
        self, cause: object = "", *remedy: object, choices: Iterable[Mapping[str, Any]] = ()
    ) -> None:
        super().__init__(cause, *remedy)
        self.choices = [dict(choice) for choice in choices]

    @property
    def cause(self) -> str:
        return _sentences(self.args[:1])

    @property
    def remedy(self) -> str:
        return _sentences(self.args[1:])

    @property
    def text(self) -> str:
        """The cause and the remedy, for a `Language` to word."""
        return _sentences(self.args)

    @property
    def file(self) -> str | None:
        found = _field(self.cause, "file")
        return None if found is None else str(found)

    @property
    def line(self) -> int | None:
        found = _field(self.cause, "line")
        return None if found is None else int(found)

    @property
    def column(self) -> str | None:
        found = _field(self.cause, "column")
        return None if found is None else str(found)

    def message(self, lang: str | None = None, *, flags: bool = False) -> str:
        """Return the message in "en" or "es". It names Python's keywords, or the command line's flags."""
        say = Language(lang or self.lang or own_language(), naming=None if flags else as_keyword)
        return str(say(self.text))

    def caused(self, cause: str) -> Self:
        """Return this error with another cause, which usually puts a place before its own."""
        error = copy.copy(self)
        error.args = (cause, *self.args[1:])
        return error

    def __str__(self) -> str:
        return self.message()


def _sentences(parts: Iterable[object]) -> str:
    return joined(part if isinstance(part, str) else str(part) for part in parts)


def _field(text: object, name: str) -> Any:
    """Return the outermost field of this name, in a text or in the texts that it holds."""
    if not isinstance(text, Text):
        return None
    if name in text.values and not isinstance(text.values[name], Text):  # a file's name is no sentence
        return text.values[name]
    return next((found for one in text.values.values() if (found := _field(one, name)) is not None), None)


_SYSTEM_REASONS = {
    errno.ENOENT: Text("No such file or directory"),
    errno.EACCES: Text("Permission denied"),
    errno.EISDIR: Text("Is a directory"),
    errno.ENOTDIR: Text("Not a directory"),
    errno.EEXIST: Text("File exists"),
    errno.ENAMETOOLONG: Text("File name too long"),
    errno.ENOSPC: Text("No space left on device"),
    errno.EROFS: Text("Read-only file system"),
    errno.EADDRINUSE: Text("Address already in use"),
}


def system_reason(error: Exception) -> str:
    """Return why the system refused, without the file's name. The usual reasons can be translated."""
    if isinstance(error, OSError) and error.errno:
        return _SYSTEM_REASONS.get(error.errno) or str(error.strerror).partition(" (")[0]
    return str(error)


def reason_of(error: BaseException) -> str:
    """Return what an exception says, as a note for readers."""
    if isinstance(error, InputError):
        return error.text
    if isinstance(error, OSError) and error.errno:
        files = " -> ".join(str(name) for name in (error.filename, error.filename2) if name)
        return joined([files, system_reason(error)], ": ")
    return error.args[0] if error.args and isinstance(error.args[0], Text) else str(error)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a remedy for a word that is not known: the nearest known word, or else the choices."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(word.casefold()[:100], choices, n=1)
    if nearest:
        return Text('Did you mean "{word}"?', word=choices[nearest[0]])
    listed = list(choices.values())
    if len(listed) > 12:
        return Text("Choose from: {words}, …", words=", ".join(listed[:12]))
    return Text("Choose from: {words}.", words=", ".join(listed)) if listed else ""
