// A deployment in the style of Google's Online Boutique: each service gets PORT, and a *_SERVICE_ADDR for each other.
import { type AppDefinition, stub } from '@grpc-di/core';
import { GrpcServer, servicer } from '@grpc-di/server';
import { EchoService, RelayService } from '../gen/grpc_di/test/v1/echo_pb';
import { lines, problemsOf, start } from './support';

const named = (name) => {
  @servicer(EchoService, { partial: true })
  class Service {
    unary({ text }) {
      return { text: `${text} ${name}` };
    }
  }
  return { providers: [GrpcServer, Service], envNames: { PORT: 'server.port' } };
};

class Cart extends stub(EchoService, 'cart') {}
class Catalog extends stub(EchoService, 'productCatalog') {}

@servicer(RelayService)
class Checkout {
  constructor(
    private readonly cart: Cart,
    private readonly catalog: Catalog,
  ) {}
  async relay(note) {
    return this.catalog.unary(await this.cart.unary(note));
  }
}

const checkout: AppDefinition = {
  providers: [GrpcServer, Checkout],
  config: { channelDefaults: { tls: false, timeoutMs: '20s' } },
  envNames: {
    PORT: 'server.port',
    CART_SERVICE_ADDR: 'channels.cart.target',
    PRODUCT_CATALOG_SERVICE_ADDR: 'channels.productCatalog.target',
  },
};

class Frontend extends stub(RelayService, 'checkout') {}

// What else such a pod has: flags of its own, and the variables that Kubernetes makes of the services' names.
const POD = {
  DISABLE_PROFILER: '1',
  ENABLE_TRACING: '1',
  CARTSERVICE_PORT: 'tcp://127.0.0.1:7070',
  SERVER_PORT: 'tcp://127.0.0.1:80',
  KUBERNETES_SERVICE_HOST: '127.0.0.1',
};

async function deploy(definition, env) {
  const { app, warnings } = await start({ ...definition, env: { ...POD, ...env } });
  expect(warnings).toEqual([]);
  return app;
}

test('its variables work as they are, with no code to pass them on', async () => {
  const addressOf = async (definition, env = {}) => {
    const { port } = (await deploy(definition, { PORT: '0', ...env })).get(GrpcServer);
    expect(port).not.toBe(50051);
    return `localhost:${port}`;
  };
  const CHECKOUT_SERVICE_ADDR = await addressOf(checkout, {
    CART_SERVICE_ADDR: await addressOf(named('cart')),
    PRODUCT_CATALOG_SERVICE_ADDR: await addressOf(named('catalog')),
  });
  const frontend = { providers: [Frontend], envNames: { CHECKOUT_SERVICE_ADDR: 'channels.checkout.target' } };
  const app = await deploy(frontend, { CHECKOUT_SERVICE_ADDR });

  expect(await app.get(Frontend).relay({ text: 'via' })).toMatchObject({ text: 'via cart catalog' });
});

test('a variable that it lacks is named as the deployment knows it', async () => {
  const env = { PORT: '0', CART_SERVICE_ADDR: 'localhost:1' };
  expect(await problemsOf(deploy(checkout, env))).toEqual(lines('Set PRODUCT_CATALOG_SERVICE_ADDR.'));
});
