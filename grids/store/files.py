"""The files of a store, in a folder or a bucket. A write is whole or absent, and durable once it returns."""

import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from asiangrid.pricing.inputs.errors import InputError, import_extra

if TYPE_CHECKING:
    from zarr.abc.store import Store as ZarrStore

_DELETED_AT_ONCE = 1000  # the limit of one request to S3
LEDGER = "_asiangrid"
"""The folder that records the work. It is created first, so its presence marks a store as ours."""

SCRATCH = f"{LEDGER}/scratch"


class Files(ABC):
    """Files named by keys such as `price/c/0/1`. Trouble is raised as OSError."""

    location: str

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
            _make_folder(target.parent)
            draft.replace(target)
        except BaseException:
            draft.unlink(missing_ok=True)
            raise
        _sync(target.parent)

    def names(self, key: str = "") -> list[str]:
        try:
            with os.scandir(self._root / key) as entries:
                return [entry.name for entry in entries]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def delete(self, key: str) -> None:
        with suppress(FileNotFoundError):
            (self._root / key).unlink()
            _sync((self._root / key).parent)

    def delete_folder(self, key: str) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self._root / key)
            _sync((self._root / key).parent)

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


class Bucket(Files):
    """Keys, endpoint and region come from the usual AWS variables and files."""

    def __init__(self, path: str) -> None:
        self._root = path.strip("/")
        self.location = f"s3://{self._root}"
        if "/" not in self._root:
            raise InputError(f"the store is {self.location}; give a bucket and a name, as in s3://bucket/surface.zarr")
        s3fs = import_extra("s3fs", 'a store on S3 needs s3fs; in the checkout, run: pip install ".[s3]"')
        # A cached listing would hide what other processes write.
        self._s3 = s3fs.S3FileSystem(use_listings_cache=False)

    def read(self, key: str) -> bytes | None:
        with self._as_os_errors(), suppress(FileNotFoundError):
            return bytes(self._s3.cat_file(f"{self._root}/{key}"))
        return None

    def write(self, key: str, data: bytes) -> None:
        with self._as_os_errors():
            self._s3.pipe_file(f"{self._root}/{key}", data)

    def names(self, key: str = "") -> list[str]:
        folder = f"{self._root}/{key}".rstrip("/")
        with self._as_os_errors(), suppress(FileNotFoundError):
            paths = [path.rstrip("/") for path in self._s3.ls(folder, detail=False)]
            return [path.rpartition("/")[2] for path in paths if path != folder]
        return []

    def delete(self, key: str) -> None:
        with self._as_os_errors(), suppress(FileNotFoundError):
            self._s3.rm_file(f"{self._root}/{key}")

    def delete_folder(self, key: str) -> None:
        with self._as_os_errors(), suppress(FileNotFoundError):
            # Through the API itself, since `rm` would read a name with * or [ in it as a pattern.
            paths = self._s3.find(f"{self._root}/{key}/")
            bucket = self._root.partition("/")[0]
            for start in range(0, len(paths), _DELETED_AT_ONCE):
                objects = [{"Key": path.partition("/")[2]} for path in paths[start : start + _DELETED_AT_ONCE]]
                answer = self._s3.call_s3("delete_objects", Bucket=bucket, Delete={"Objects": objects, "Quiet": True})
                if errors := answer.get("Errors"):
                    raise PermissionError(f"cannot delete {errors[0]['Key']}: {errors[0]['Message']}")

    def prune(self) -> None:
        """A bucket has no empty folders."""

    def for_zarr(self) -> "ZarrStore":
        from zarr.storage import FsspecStore

        return FsspecStore.from_url(self.location, storage_options={"use_listings_cache": False}, read_only=True)

    @contextmanager
    def _as_os_errors(self) -> Iterator[None]:
        from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError

        try:
            yield
        except NoCredentialsError:
            raise PermissionError(f"{self.location}: no AWS credentials; set AWS_PROFILE or the AWS keys") from None
        except (FileNotFoundError, PermissionError) as error:
            raise type(error)(f"{self.location}: {error}") from None
        except (BotoCoreError, ClientError) as error:
            raise OSError(f"{self.location}: {error}") from None
