"""The grpc.testing messages and stubs, compiled into a temporary directory on import."""

import importlib
import os
import pathlib
import sys
import tempfile

from grpc_tools import protoc

_source = pathlib.Path(os.environ.get("GRPC_PROTO_DIR", "/usr/share/grpc-proto"), "grpc/testing")
_names = ["empty.proto", "messages.proto", "test.proto"]

with tempfile.TemporaryDirectory() as _out:
    # Without their directory, or the generated package `grpc.testing` would clash with grpcio's own `grpc`.
    for _name in _names:
        pathlib.Path(_out, _name).write_text((_source / _name).read_text().replace('"grpc/testing/', '"'))
    if protoc.main(["protoc", f"-I{_out}", f"--python_out={_out}", f"--grpc_python_out={_out}", *_names]) != 0:
        sys.exit(f"Cannot compile the schemas in {_source}")
    sys.path.insert(0, _out)
    Empty = importlib.import_module("empty_pb2").Empty
    messages = importlib.import_module("messages_pb2")
    services = importlib.import_module("test_pb2_grpc")
    sys.path.remove(_out)

ECHO_INITIAL = "x-grpc-test-echo-initial"
ECHO_TRAILING = "x-grpc-test-echo-trailing-bin"


def zeros(size):
    return {"body": bytes(size)}
