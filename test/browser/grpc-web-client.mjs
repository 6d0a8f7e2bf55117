// Google's client runs in the page, across origins. Messages go in and out of the page as bytes, so it needs no bundler.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { describe, test } from 'node:test';
import { openPage, startOtherSite, startShop } from './support.mjs';

const require = createRequire(import.meta.url);
const { create, fromBinary, toBinary } = require('@bufbuild/protobuf');
const { Status } = require('@grpc-di/core');
const { OrderService } = require('../../examples/shop/dist/gen/shop/v1/orders_pb.js');

/** Runs in the page. Keeps what the client reports in `calls[id]`. */
async function startCall({ id, url, format, isStream, request, metadata }) {
  const { GrpcWebClientBase, MethodDescriptor } = await import('/grpc-web/index.esm.js');
  const client = new GrpcWebClientBase({ format });
  const kind = isStream ? 'server_streaming' : 'unary';
  const method = new MethodDescriptor(
    url,
    kind,
    Array,
    Array,
    (bytes) => Uint8Array.from(bytes),
    (bytes) => [...bytes],
  );
  const call = ((globalThis.calls ??= [])[id] = { responses: [] });
  const fail = ({ code, message, metadata }) => (call.end = { code, message, metadata });
  if (isStream) {
    const stream = client.serverStreaming(url, request, metadata, method);
    stream.on('data', (bytes) => call.responses.push(bytes)).on('error', fail);
  } else {
    const succeed = (bytes) => Object.assign(call, { responses: [bytes], end: { code: 0 } });
    client.rpcCall(url, request, metadata, method, (error, bytes) => (error ? fail(error) : succeed(bytes)));
  }
}

async function start(t, format) {
  const site = await startOtherSite(t);
  const { origin, token, stop } = await startShop(t, { SERVER__WEB__CORS__ORIGINS: site });
  const page = await openPage(t, site);
  let calls = 0;

  async function open(name, init, metadata = { authorization: `Bearer ${token}` }) {
    const { input, output, methodKind, name: rpc } = OrderService.method[name];
    const [id, url] = [calls++, `${origin}/${OrderService.typeName}/${rpc}`];
    const request = [...toBinary(input, create(input, init))];
    await page.evaluate(startCall, { id, url, format, isStream: methodKind !== 'unary', request, metadata });
    /** Waits for that many responses, or for the end. */
    return async (count = Infinity) => {
      const isReady = ([id, count]) => (calls[id].end || calls[id].responses.length >= count) && calls[id];
      const { responses, end } = await (await page.waitForFunction(isReady, [id, count])).jsonValue();
      return { ...end, responses: responses.map((bytes) => fromBinary(output, Uint8Array.from(bytes))) };
    };
  }
  const place = async (sku, quantity, metadata) =>
    (await open('placeOrder', { items: [{ sku, quantity }] }, metadata))();
  return { open, place, stop };
}

describe("Google's grpc-web client", () => {
  for (const format of ['text', 'binary']) {
    test(`makes unary calls and reads errors, in ${format}`, async (t) => {
      const { place } = await start(t, format);
      assert.match((await place('apple', 1)).responses[0].orderId, /^[\da-f-]{36}$/);

      const { code, message, metadata } = await place('plum', 5);
      assert.deepEqual([code, message], [Status.FAILED_PRECONDITION, 'Out of stock']);
      assert.match(
        atob(metadata['grpc-status-details-bin']),
        /google.rpc.PreconditionFailure[^]*fewer than 5 in stock/,
      );
      assert.equal((await place('apple', 1, {})).code, Status.UNAUTHENTICATED);
    });
  }

  // The client streams only in text.
  test('gets each message of a stream as it is sent, and then its status', async (t) => {
    const { open, place, stop } = await start(t, 'text');
    const watched = await open('watchOrders', {});
    for (const [index, sku] of ['pear', 'apple', 'plum'].entries()) {
      const [{ orderId }] = (await place(sku, 1)).responses;
      assert.equal((await watched(index + 1)).responses[index].id, orderId);
    }
    await stop();
    assert.equal((await watched()).code, Status.UNAVAILABLE);
  });
});
