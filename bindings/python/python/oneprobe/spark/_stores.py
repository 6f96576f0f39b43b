"""Where a job's files go: a shared folder, or S3.

Spark may run a task several times, and any attempt may die with its file written. So each store
keeps track of a job's attempts in a folder of that job's own, and removes those that lost.
"""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import Error, UnsupportedError
from .._native import Plan

MANIFEST_NAME = "manifest.opm"

# The description of each finished file, by its name.
Parts = Mapping[str, bytes]


def store_at(path: str) -> "Folder | Bucket":
    job = f"_job-{uuid.uuid4().hex}"
    scheme, is_url, rest = path.partition("://")
    if not is_url:
        return Folder(Path(path).absolute(), job)
    if scheme.lower() != "s3":
        raise ValueError(f"a collection is written to a shared folder or s3://, not to {scheme}://")
    bucket, _, prefix = rest.partition("/")
    return Bucket(bucket, prefix.rstrip("/") + "/" if prefix else "", job)


class Folder:
    """Tasks write into the job's folder, and the driver moves the winners out of it."""

    def __init__(self, path: Path, job: str) -> None:
        self._path = path
        self._attempts = path / job

    def manifest(self) -> bytes:
        if self._path.is_file():
            raise UnsupportedError(f"{self._path} is a single file; only a collection is updated")
        return (self._path / MANIFEST_NAME).read_bytes()

    def begin(self) -> None:
        self._attempts.mkdir(parents=True)

    @contextmanager
    def workspace(self, scratch: str) -> Iterator[Path]:
        if not self._attempts.is_dir():
            raise FileNotFoundError(f"this executor does not share {self._path} with the driver")
        yield self._attempts

    def deliver(self, file: Path) -> None:
        """It is in place already."""

    def publish(self, plan: Plan, parts: Parts) -> None:
        for name in parts:
            (self._attempts / name).rename(self._path / name)
        # The new names must be durable before a manifest has them.
        if os.name == "posix":
            folder = os.open(self._path, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        plan.publish(self._path, list(parts.values()))

    def clean_up(self, keep: Parts) -> None:
        shutil.rmtree(self._attempts, ignore_errors=True)


class Bucket:
    """Tasks upload under final names, which they first note as empty objects of the job's."""

    def __init__(self, bucket: str, prefix: str, job: str) -> None:
        self._bucket = bucket
        self._prefix = prefix
        self._attempts = f"{prefix}{job}/"

    def manifest(self) -> bytes:
        manifest, _ = self._current(_client())
        if manifest is None:
            raise FileNotFoundError(f"s3://{self._bucket}/{self._prefix} holds no collection")
        return manifest

    def begin(self) -> None:
        """Fail before any task runs, if the bucket is absent or refuses."""
        self._current(_client())

    @contextmanager
    def workspace(self, scratch: str) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            yield Path(folder)

    def deliver(self, file: Path) -> None:
        s3 = _client()
        s3.put_object(Bucket=self._bucket, Key=self._attempts + file.name, Body=b"")
        s3.upload_file(str(file), self._bucket, self._prefix + file.name)

    def publish(self, plan: Plan, parts: Parts) -> None:
        s3 = _client()
        current, unchanged = self._current(s3)
        *others, (name, manifest) = plan.stage(current, list(parts.values()))
        for other, contents in others:
            s3.put_object(Bucket=self._bucket, Key=self._prefix + other, Body=contents)
        try:
            s3.put_object(Bucket=self._bucket, Key=self._prefix + name, Body=manifest, **unchanged)
        except s3.exceptions.ClientError as error:
            if error.response["ResponseMetadata"]["HTTPStatusCode"] not in (409, 412):
                raise
            # A request that is retried after its answer was lost conflicts with itself.
            if self._current(s3)[0] != manifest:
                problem = "another writer published at the same moment; run this write again"
                raise Error(f"s3://{self._bucket}/{self._prefix}: {problem}") from error

    def clean_up(self, keep: Parts) -> None:
        s3 = _client()
        pages = s3.get_paginator("list_objects_v2")
        notes = pages.paginate(Bucket=self._bucket, Prefix=self._attempts).search("Contents[].Key")
        for note in list(filter(None, notes)):
            if (name := note.removeprefix(self._attempts)) not in keep:
                s3.delete_object(Bucket=self._bucket, Key=self._prefix + name)
            s3.delete_object(Bucket=self._bucket, Key=note)

    def _current(self, s3: Any) -> tuple[bytes | None, dict[str, str]]:
        """Return the manifest, and the condition under which a write replaces that very one."""
        try:
            response = s3.get_object(Bucket=self._bucket, Key=self._prefix + MANIFEST_NAME)
        except s3.exceptions.NoSuchKey:
            return None, {"IfNoneMatch": "*"}
        return response["Body"].read(), {"IfMatch": response["ETag"]}


def _client() -> Any:
    # Imported here, since that takes longer than a small task does.
    import boto3
    import botocore.config
    import botocore.session

    session = botocore.session.get_session()
    # As when reading, no metadata service is asked for credentials, or for a region.
    for provider in ("iam-role", "container-role"):
        session.get_component("credential_provider").remove(provider)
    config = botocore.config.Config(
        defaults_mode="standard",
        # Many servers other than Amazon's lack these checksums, and the files carry their own.
        request_checksum_calculation="when_required",
    )
    region = os.environ.get("AWS_REGION")
    return boto3.Session(botocore_session=session).client("s3", region, config=config)
