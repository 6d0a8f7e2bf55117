"""An interop client on grpcio. It cannot see compressed flags, so the harness checks them on the wire."""

import argparse
import queue

import grpc

from schemas import ECHO_INITIAL, ECHO_TRAILING, Empty, messages, services, zeros

Status = grpc.StatusCode
REQUEST_SIZES = [27182, 8, 1828, 45904]
RESPONSE_SIZES = [31415, 9, 2653, 58979]
CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


def expect(actual, expected):
    if actual != expected:
        raise AssertionError(f"Expected {expected!r:.200}, got {actual!r:.200}")


def expect_zeros(responses, sizes):
    bodies = [response.payload.body for response in responses]
    expect([len(body) for body in bodies], sizes)
    expect(bodies, [bytes(size) for size in sizes])


def expect_status(work, code, message=None):
    try:
        work()
    except grpc.RpcError as error:
        expect(error.code(), code)
        if message is not None:
            expect(error.details(), message)
    else:
        raise AssertionError(f"Expected {code}, and the call succeeded")


def large_request(**fields):
    return messages.SimpleRequest(response_size=314159, payload=zeros(271828), **fields)


def ping(request_size, response_size):
    return messages.StreamingOutputCallRequest(
        payload=zeros(request_size), response_parameters=[{"size": response_size}]
    )


class Requests(queue.SimpleQueue):
    """A stream that stays open until it is given None."""

    def __iter__(self):
        return iter(self.get, None)


@case
def empty_unary(stub, channel):
    expect(stub.EmptyCall(Empty()), Empty())


@case
def large_unary(stub, channel):
    expect_zeros([stub.UnaryCall(large_request())], [314159])


@case
def client_compressed_unary(stub, channel):
    expecting = large_request(expect_compressed={"value": True})
    expect_status(lambda: stub.UnaryCall(expecting), Status.INVALID_ARGUMENT)
    expect_zeros([stub.UnaryCall(expecting, compression=grpc.Compression.Gzip)], [314159])
    expect_zeros([stub.UnaryCall(large_request(expect_compressed={"value": False}))], [314159])


@case
def server_compressed_unary(stub, channel):
    for value in (True, False):
        expect_zeros([stub.UnaryCall(large_request(response_compressed={"value": value}))], [314159])


@case
def client_streaming(stub, channel):
    requests = (messages.StreamingInputCallRequest(payload=zeros(size)) for size in REQUEST_SIZES)
    expect(stub.StreamingInputCall(requests).aggregated_payload_size, 74922)


@case
def server_streaming(stub, channel):
    request = messages.StreamingOutputCallRequest(response_parameters=[{"size": size} for size in RESPONSE_SIZES])
    expect_zeros(stub.StreamingOutputCall(request), RESPONSE_SIZES)


@case
def server_compressed_streaming(stub, channel):
    wanted = [{"size": 31415, "compressed": {"value": True}}, {"size": 92653, "compressed": {"value": False}}]
    request = messages.StreamingOutputCallRequest(response_parameters=wanted)
    expect_zeros(stub.StreamingOutputCall(request), [31415, 92653])


@case
def ping_pong(stub, channel):
    requests = Requests()
    responses = stub.FullDuplexCall(iter(requests))
    for request_size, response_size in zip(REQUEST_SIZES, RESPONSE_SIZES):
        requests.put(ping(request_size, response_size))
        expect_zeros([next(responses)], [response_size])
    requests.put(None)
    expect(list(responses), [])


@case
def empty_stream(stub, channel):
    expect(list(stub.FullDuplexCall(iter([]))), [])


@case
def custom_metadata(stub, channel):
    initial = (ECHO_INITIAL, "test_initial_metadata_value")
    trailing = (ECHO_TRAILING, b"\xab\xab\xab")
    response, unary = stub.UnaryCall.with_call(large_request(), metadata=[initial, trailing])
    duplex = stub.FullDuplexCall(iter([ping(271828, 314159)]), metadata=[initial, trailing])
    expect_zeros([response, *duplex], [314159, 314159])
    for call in (unary, duplex):
        expect(dict(call.initial_metadata()).get(ECHO_INITIAL), initial[1])
        expect(dict(call.trailing_metadata()).get(ECHO_TRAILING), trailing[1])


@case
def status_code_and_message(stub, channel):
    status = {"code": 2, "message": "test status message"}
    unary = messages.SimpleRequest(response_status=status)
    duplex = messages.StreamingOutputCallRequest(response_status=status)
    expect_status(lambda: stub.UnaryCall(unary), Status.UNKNOWN, status["message"])
    expect_status(lambda: list(stub.FullDuplexCall(iter([duplex]))), Status.UNKNOWN, status["message"])


@case
def special_status_message(stub, channel):
    message = "\t\ntest with whitespace\r\nand Unicode BMP \u263a and non-BMP \U0001f608\t\n"
    request = messages.SimpleRequest(response_status={"code": 2, "message": message})
    expect_status(lambda: stub.UnaryCall(request), Status.UNKNOWN, message)


@case
def unimplemented_method(stub, channel):
    expect_status(lambda: stub.UnimplementedCall(Empty()), Status.UNIMPLEMENTED)


@case
def unimplemented_service(stub, channel):
    expect_status(lambda: services.UnimplementedServiceStub(channel).UnimplementedCall(Empty()), Status.UNIMPLEMENTED)


@case
def cancel_after_begin(stub, channel):
    call = stub.StreamingInputCall.future(iter(Requests()))
    call.cancel()
    expect(call.code(), Status.CANCELLED)


@case
def cancel_after_first_response(stub, channel):
    requests = Requests()
    responses = stub.FullDuplexCall(iter(requests))
    requests.put(ping(27182, 31415))
    expect_zeros([next(responses)], [31415])
    responses.cancel()
    expect_status(lambda: next(responses), Status.CANCELLED)


@case
def timeout_on_sleeping_server(stub, channel):
    requests = Requests()
    requests.put(messages.StreamingOutputCallRequest(payload=zeros(27182)))
    expect_status(lambda: next(stub.FullDuplexCall(iter(requests), timeout=0.001)), Status.DEADLINE_EXCEEDED)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--server_host", default="127.0.0.1")
    parser.add_argument("--server_port", type=int, required=True)
    parser.add_argument("--test_case", choices=CASES, required=True)
    flags = parser.parse_args()
    with grpc.insecure_channel(f"{flags.server_host}:{flags.server_port}", [("grpc.enable_http_proxy", 0)]) as channel:
        stub = services.TestServiceStub(channel)
        # A cancellation or a timeout would pass with no server. So see that one is there, before and after.
        ends_early = flags.test_case.startswith(("cancel_", "timeout_"))
        if ends_early:
            empty_unary(stub, channel)
        CASES[flags.test_case](stub, channel)
        if ends_early:
            empty_unary(stub, channel)
