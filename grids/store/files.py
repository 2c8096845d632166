"""The files of a store, in a folder or a bucket. A write is whole or absent, and durable once it returns.

A process may freeze between its check that it still holds a store and the write that follows, and wake when the store
is another job's. So a fenced write is made to fail in that case, by the file system or by the bucket itself.
"""

import copy
import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import unquote

from asiangrid.pricing.inputs.errors import InputError, import_extra

from .outages import as_outage, outlast

if TYPE_CHECKING:
    from zarr.abc.store import Store as ZarrStore

_DELETED_AT_ONCE = 1000  # the limit of one request to S3
LEDGER = "_asiangrid"
"""The folder that records the work. It is created first, so its presence marks a store as ours."""

SCRATCH = f"{LEDGER}/scratch"

T = TypeVar("T")


class Files(ABC):
    """Files named by keys such as `price/c/0/1`. Trouble is raised as OSError."""

    location: str
    _fence: Callable[[], None] | None = None
    _patience: float | None = None

    @staticmethod
    def at(path: str | os.PathLike[str]) -> "Files":
        text = os.fspath(path)
        if not text.strip():
            raise InputError("the store's path is empty; give a folder such as surface.zarr")
        url = re.fullmatch(r"([A-Za-z][\w+.-]+)://(.*)", text)
        if url is None:
            return Folder(text)
        if url[1].lower() == "file":
            return Folder(unquote(url[2]))
        if url[1].lower() == "s3":
            return Bucket(url[2])
        raise InputError(f"the store is {text}; give a folder or an s3:// address")

    def fenced(self, check: Callable[[], None]) -> Self:
        """The same files, which can be changed only while `check` raises nothing."""
        other = copy.copy(self)
        other._fence = check
        return other

    def patient(self, seconds: float | None) -> Self:
        """The same files, whose requests wait this long for an outage to pass, or only briefly."""
        other = copy.copy(self)
        other._patience = seconds
        return other

    def check_fence(self) -> None:
        if self._fence is not None:
            self._fence()

    def rewrite(self, key: str, data: bytes) -> None:
        """Like `write`, for a file that is expected to be there."""
        self.write(key, data)

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """The file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, key: str, data: bytes) -> None: ...

    @abstractmethod
    def names(self, key: str = "") -> list[str]:
        """What a folder holds; nothing if there is no such folder."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove a file, if it is there."""

    @abstractmethod
    def delete_folder(self, key: str) -> None:
        """Remove a folder with all that it holds, if it is there."""

    @abstractmethod
    def discard_drafts(self) -> None:
        """Make every write that is under way fail. A new holder does this once the old claim is gone."""

    @abstractmethod
    def prune(self) -> None:
        """Remove the store's folder if no file was ever left in it."""

    @abstractmethod
    def for_zarr(self) -> "ZarrStore":
        """A read-only Zarr store of these files."""


class Folder(Files):
    def __init__(self, path: str) -> None:
        # Absolute, since workers have working directories of their own.
        self._root = Path(path).expanduser().resolve()
        self.location = str(self._root)
        if self._root.is_file():
            raise InputError(f"{path} is a file; a store is a folder, such as surface.zarr")

    def read(self, key: str) -> bytes | None:
        try:
            return (self._root / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, data: bytes) -> None:
        draft, target = self._root / SCRATCH / uuid.uuid4().hex, self._root / key
        _make_folder(draft.parent)
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            # A draft made before a new holder came is removed by it, and one made later does not pass here.
            self.check_fence()
            _make_folder(target.parent)
            draft.replace(target)
        except BaseException as error:
            draft.unlink(missing_ok=True)
            if isinstance(error, FileNotFoundError):
                self.check_fence()  # for the true reason
            raise
        _sync(target.parent)

    def names(self, key: str = "") -> list[str]:
        try:
            with os.scandir(self._root / key) as entries:
                return [entry.name for entry in entries]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def delete(self, key: str) -> None:
        self.check_fence()
        with suppress(FileNotFoundError):
            (self._root / key).unlink()
            _sync((self._root / key).parent)

    def delete_folder(self, key: str) -> None:
        self.check_fence()
        with suppress(FileNotFoundError):
            shutil.rmtree(self._root / key)
            _sync((self._root / key).parent)

    def discard_drafts(self) -> None:
        for name in self.names(SCRATCH):
            (self._root / SCRATCH / name).unlink(missing_ok=True)

    def prune(self) -> None:
        if self.names() == [LEDGER] and not any(path.is_file() for path in self._root.rglob("*")):
            for folder in (*(self._root / LEDGER).iterdir(), self._root / LEDGER, self._root):
                folder.rmdir()

    def for_zarr(self) -> "ZarrStore":
        from zarr.storage import LocalStore

        return LocalStore(self._root, read_only=True)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync(folder.parent)


def _sync(folder: Path) -> None:
    """Make a folder's entries survive a power cut, where the system and the file system allow it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class _Changed(OSError):
    """The condition of a write did not hold."""


class _Session:
    """The connection that the copies of one `Bucket` share."""

    def __init__(self) -> None:
        self.has_answered = False
        self.takes_conditions = True
        self._s3fs = import_extra("s3fs", 'a store on S3 needs s3fs; in the checkout, run: pip install ".[s3]"')
        self._open()

    def _open(self) -> None:
        # A cached listing would hide what other processes write. Each request is sent once: `outlast` repeats it.
        once = {"retries": {"total_max_attempts": 1}}
        self.s3 = self._s3fs.S3FileSystem(use_listings_cache=False, config_kwargs=once)
        self.s3.retries = 1

    def renew(self) -> None:
        """Look for the keys afresh, since a session reads their file only once."""
        self._s3fs.S3FileSystem.clear_instance_cache()
        self._open()


class Bucket(Files):
    """Keys, endpoint and region come from the usual AWS variables and files."""

    def __init__(self, path: str) -> None:
        self._root = path.strip("/")
        self.location = f"s3://{self._root}"
        if "/" not in self._root:
            raise InputError(f"the store is {self.location}; give a bucket and a name, as in s3://bucket/surface.zarr")
        self._bucket, _, self._prefix = self._root.partition("/")
        self._session = _Session()

    def read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError):
            return bytes(self._ask(lambda s3: s3.cat_file(f"{self._root}/{key}")))
        return None

    def write(self, key: str, data: bytes) -> None:
        """Behind a fence it only creates, so however late it arrives it replaces nothing of a new holder's."""
        if self._fence is None:
            self._call("put_object", key, Body=data)
        elif not self._put_if(key, data, IfNoneMatch="*"):
            self.rewrite(key, data)

    def rewrite(self, key: str, data: bytes) -> None:
        """Replace only the object that was there before the fence was passed."""
        while True:
            try:
                condition = {"IfMatch": self._call("head_object", key)["ETag"]}
            except FileNotFoundError:
                condition = {"IfNoneMatch": "*"}
            self.check_fence()
            if self._put_if(key, data, **condition):
                return

    def _put_if(self, key: str, data: bytes, **condition: str) -> bool:
        if self._session.takes_conditions:
            try:
                self._call("put_object", key, Body=data, **condition)
            except _Changed:
                return False
            except NotImplementedError:
                self._session.takes_conditions = False
            else:
                return True
        self.check_fence()
        self._call("put_object", key, Body=data)
        return True

    def names(self, key: str = "") -> list[str]:
        folder = f"{self._root}/{key}".rstrip("/")
        with suppress(FileNotFoundError):
            paths = [path.rstrip("/") for path in self._ask(lambda s3: s3.ls(folder, detail=False))]
            return [path.rpartition("/")[2] for path in paths if path != folder]
        return []

    def delete(self, key: str) -> None:
        self.check_fence()
        with suppress(FileNotFoundError):
            self._call("delete_object", key)

    def delete_folder(self, key: str) -> None:
        with suppress(FileNotFoundError):
            # Through the API itself, since `rm` would read a name with * or [ in it as a pattern.
            paths = self._ask(lambda s3: s3.find(f"{self._root}/{key}/"))
            for start in range(0, len(paths), _DELETED_AT_ONCE):
                objects = [{"Key": path.partition("/")[2]} for path in paths[start : start + _DELETED_AT_ONCE]]
                self.check_fence()
                answer = self._call("delete_objects", None, Delete={"Objects": objects, "Quiet": True})
                if errors := answer.get("Errors"):
                    raise PermissionError(f"cannot delete {errors[0]['Key']}: {errors[0]['Message']}")

    def discard_drafts(self) -> None:
        """A bucket has no drafts."""

    def prune(self) -> None:
        """A bucket has no empty folders."""

    def for_zarr(self) -> "ZarrStore":
        from zarr.storage import FsspecStore

        return FsspecStore.from_url(self.location, storage_options={"use_listings_cache": False}, read_only=True)

    def _call(self, method: str, key: str | None, **arguments: object) -> Any:
        named = {} if key is None else {"Key": f"{self._prefix}/{key}"}
        return self._ask(lambda s3: s3.call_s3(method, Bucket=self._bucket, **named, **arguments))

    def _ask(self, request: Callable[[Any], T]) -> T:
        return outlast(lambda: self._ask_once(request), self._patience)

    def _ask_once(self, request: Callable[[Any], T]) -> T:
        from botocore.exceptions import NoCredentialsError

        try:
            answer = request(self._session.s3)
        except NoCredentialsError:
            raise PermissionError(f"{self.location}: no AWS credentials; set AWS_PROFILE or the AWS keys") from None
        except Exception as error:
            if outage := as_outage(self.location, error, self._session.has_answered):
                if outage.expired:
                    self._session.renew()
                raise outage from None
            raise self._refusal(error) from None
        self._session.has_answered = True
        return answer

    def _refusal(self, error: Exception) -> Exception:
        from botocore.exceptions import BotoCoreError, ClientError

        cause = error.__cause__ or error
        if isinstance(cause, ClientError) and cause.operation_name == "PutObject":
            code = cause.response.get("Error", {}).get("Code")
            if code in ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey"):
                return _Changed(f"{self.location}: {error}")
            if code == "NotImplemented" and self._session.takes_conditions:
                return NotImplementedError(f"{self.location}: {error}")
        if isinstance(error, FileNotFoundError | PermissionError):
            return type(error)(f"{self.location}: {error}")
        if isinstance(error, OSError | BotoCoreError | ClientError):
            return OSError(f"{self.location}: {error}")
        return error
