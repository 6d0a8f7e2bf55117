"""Calls bench.FarService with grpcio's default settings, once for each line of input, which is the size to ask for."""

import sys

import grpc
from google.protobuf.wrappers_pb2 import BytesValue, UInt32Value

fetch = grpc.insecure_channel(sys.argv[1]).unary_unary(
    "/bench.FarService/Fetch", UInt32Value.SerializeToString, BytesValue.FromString
)
print("ready", flush=True)
for line in sys.stdin:
    print(len(fetch(UInt32Value(value=int(line))).value), flush=True)
