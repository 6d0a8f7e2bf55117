"""An interop server on grpcio. It lacks CompressedRequest, since grpcio hides a request's compressed flag."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor

import grpc

from schemas import ECHO_INITIAL, ECHO_TRAILING, Empty, messages, services, zeros

STATUS_BY_NUMBER = {status.value[0]: status for status in grpc.StatusCode}


def echo_metadata(context):
    given = dict(context.invocation_metadata())
    if ECHO_INITIAL in given:
        context.send_initial_metadata([(ECHO_INITIAL, given[ECHO_INITIAL])])
    if ECHO_TRAILING in given:
        context.set_trailing_metadata([(ECHO_TRAILING, given[ECHO_TRAILING])])


def echo_status(request, context):
    if request.response_status.code != 0:
        context.abort(STATUS_BY_NUMBER[request.response_status.code], request.response_status.message)


def respond(request, context):
    echo_status(request, context)
    for wanted in request.response_parameters:
        time.sleep(wanted.interval_us / 1e6)
        if not wanted.compressed.value:
            context.disable_next_message_compression()
        yield messages.StreamingOutputCallResponse(payload=zeros(wanted.size))


class TestServicer(services.TestServiceServicer):
    def EmptyCall(self, request, context):
        return Empty()

    def UnaryCall(self, request, context):
        if request.response_compressed.value:
            context.set_compression(grpc.Compression.Gzip)
        echo_metadata(context)
        echo_status(request, context)
        return messages.SimpleResponse(payload=zeros(request.response_size))

    def StreamingInputCall(self, requests, context):
        total = sum(len(request.payload.body) for request in requests)
        return messages.StreamingInputCallResponse(aggregated_payload_size=total)

    def StreamingOutputCall(self, request, context):
        if any(wanted.compressed.value for wanted in request.response_parameters):
            context.set_compression(grpc.Compression.Gzip)
        return respond(request, context)

    def FullDuplexCall(self, requests, context):
        echo_metadata(context)
        for request in requests:
            yield from respond(request, context)

    def UnimplementedCall(self, request, context):
        # The generated default says the same, and also logs a traceback.
        context.abort(grpc.StatusCode.UNIMPLEMENTED, "Not implemented")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int, required=True)
    server = grpc.server(ThreadPoolExecutor(max_workers=8))
    services.add_TestServiceServicer_to_server(TestServicer(), server)
    port = server.add_insecure_port(f"127.0.0.1:{parser.parse_args().port}")
    server.start()
    print(f"Listening on port {port}", flush=True)
    server.wait_for_termination()
