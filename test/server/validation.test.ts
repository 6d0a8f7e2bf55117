import { create, createFileRegistry, setExtension } from '@bufbuild/protobuf';
import { FieldOptionsSchema, FileDescriptorProtoSchema, MessageOptionsSchema } from '@bufbuild/protobuf/wkt';
import * as rules from '@bufbuild/protovalidate/gen/buf/validate/validate_pb.js';
import { Status, provide } from '@grpc-di/core';
import { BadRequestSchema } from '@grpc-di/core/error-details';
import { fromWireStatus } from '@grpc-di/core/internal';
import { ServerInterceptor, servicer } from '@grpc-di/server';
import { ask, exchange } from '../support/plain-calls';
import { plainClient } from '../support/plain-client';
import { serve } from '../support/serve';

function options(schema, extension, value) {
  const made = create(schema);
  setExtension(made, extension, create(extension.message, value));
  return made;
}

/** The package ships no validate.proto to compile against. A Cart has rules only through its Items. */
function cartService(expression = "this.sku != 'banned'") {
  const skuRules = options(FieldOptionsSchema, rules.field, { type: { case: 'string', value: { minLen: 2n } } });
  const itemRules = options(MessageOptionsSchema, rules.message, {
    cel: [{ id: 'allowed', message: 'is banned', expression }],
  });
  const cart = { inputType: '.carts.Cart', outputType: '.carts.Cart' };
  const file = create(FileDescriptorProtoSchema, {
    name: 'carts.proto',
    package: 'carts',
    syntax: 'proto3',
    messageType: [
      {
        name: 'Item',
        options: itemRules,
        field: [{ name: 'sku', jsonName: 'sku', number: 1, type: 9, label: 1, options: skuRules }],
      },
      {
        name: 'Cart',
        field: [
          { name: 'items', jsonName: 'items', number: 1, type: 11, label: 3, typeName: '.carts.Item' },
          { name: 'parent', jsonName: 'parent', number: 2, type: 11, label: 1, typeName: '.carts.Cart' },
        ],
      },
    ],
    service: [
      {
        name: 'Carts',
        method: [
          { name: 'Save', ...cart },
          { name: 'Sync', ...cart, clientStreaming: true, serverStreaming: true },
        ],
      },
    ],
  });
  return createFileRegistry(file, () => undefined).getService('carts.Carts');
}

async function start({ service = cartService(), server = {}, providers = [] } = {}) {
  const handled = [];
  @servicer(service)
  class Carts {
    save(cart) {
      handled.push(cart);
      return {};
    }
    async *sync(carts) {
      try {
        for await (const cart of carts) yield (handled.push(cart), {});
      } catch {
        yield {};
      }
    }
  }
  const served = await serve([Carts, providers], { server });
  return { ...served, handled, client: plainClient(service, served.address) };
}

const cart = (...skus) => ({ items: skus.map((sku) => ({ sku })) });
const violationsOf = (error) => fromWireStatus(error).findDetails(BadRequestSchema)[0].fieldViolations;

test('a request that breaks rules is refused with each violation, and a valid one is served', async () => {
  const { client, handled } = await start();
  const error = await ask(client, 'save', cart('ok', 'x', 'banned')).catch((thrown) => thrown);
  expect(error).toMatchObject({
    code: Status.INVALID_ARGUMENT,
    details: expect.stringMatching(/^items\[1\].sku: .*2.* \(and 1 more\)$/),
  });
  expect(violationsOf(error)).toMatchObject([
    { field: 'items[1].sku', reason: 'string.min_len' },
    { field: 'items[2]', reason: 'allowed', description: 'is banned' },
  ]);
  await ask(client, 'save', cart('ok'));
  expect(handled).toMatchObject([cart('ok')]);
});

test('a bad stream message fails the call, even if the handler swallows the error', async () => {
  const { client, handled } = await start();
  await expect(exchange(client, 'sync', [cart('ok'), cart('x'), cart('ok')])).rejects.toMatchObject({
    code: Status.INVALID_ARGUMENT,
  });
  expect(handled).toHaveLength(1);
});

test('thousands of violations still arrive as details that fit the trailers', async () => {
  const { client, errors } = await start();
  const error = await ask(client, 'save', cart(...Array(2000).fill('x'))).catch((thrown) => thrown);
  expect(error.details).toContain('(and 1999 more)');
  expect(violationsOf(error).length).toBeGreaterThan(20);
  expect(errors()).toEqual([]);
});

test('the count of violations says so where it stops', async () => {
  const { client } = await start();
  const error = await ask(client, 'save', cart(...Array(6000).fill('x'))).catch((thrown) => thrown);
  expect(error.details).toContain('(and at least 4999 more)');
});

test('it checks what the interceptors pass on', async () => {
  async function* padded(requests) {
    for await (const request of requests) yield (request.items.forEach((item) => (item.sku += '00')), request);
  }
  const padding = provide(ServerInterceptor, {
    useValue: { intercept: (requests, _call, next) => next(padded(requests)) },
  });
  const { client, handled } = await start({ providers: [padding] });
  await ask(client, 'save', cart('x'));
  expect(handled).toMatchObject([cart('x00')]);
});

test('server.validation turns it off', async () => {
  const { client, handled } = await start({ server: { validation: false } });
  await ask(client, 'save', cart('x'));
  expect(handled).toHaveLength(1);
});

test('a rule that does not compile stops the start, and one that fails at run time lets nothing through', async () => {
  await expect(start({ service: cartService('this.sku ==') })).rejects.toThrow('rules of carts.Item do not compile');
  const { client, errors } = await start({ service: cartService('int(this.sku) > 0') });
  await expect(ask(client, 'save', cart('word'))).rejects.toMatchObject({ code: Status.INTERNAL });
  expect(errors()).toHaveLength(1);
});

test('without the library, only an app with rules refuses to start', async () => {
  jest.resetModules();
  jest.doMock('@bufbuild/protovalidate', () => {
    throw Object.assign(new Error('Cannot find module'), { code: 'MODULE_NOT_FOUND' });
  });
  await serve([]);
  await start({ server: { validation: false } });
  await expect(start()).rejects.toThrow(
    'carts.Cart has buf.validate rules, but @bufbuild/protovalidate is not installed',
  );
});
