// The apps that check.mjs draws. Nothing in them is ever built.
const core = require('@grpc-di/core');
const { GrpcServer, provideServicer } = require('@grpc-di/server');
const { InventoryService } = require('../../examples/shop/dist/gen/shop/v1/inventory_pb.js');
const { OrderService } = require('../../examples/shop/dist/gen/shop/v1/orders_pb.js');

const { defineModule, periodicJob, provide, provideKeyed, stub, uses } = core;
const unused = () => undefined;

class Pool {}
class TaxRates {}
class TenantDb {}
class Inventory extends stub(InventoryService, 'inventory') {}
class Pricing extends uses({ rates: TaxRates }, { scope: 'transient' }) {}
class Orders extends uses({ inventory: Inventory, db: TenantDb, pricing: Pricing }, { scope: 'call' }) {}

/** The one in the manual's picture. */
exports.small = {
  providers: [
    GrpcServer,
    provideServicer(OrderService, Orders),
    defineModule({
      name: 'storage',
      providers: [Pool, provideKeyed(TenantDb, { key: unused, useFactory: unused, inject: [Pool] })],
      exports: [TenantDb],
    }),
    periodicJob({ name: 'sweep', everyMs: 60_000, run: unused }),
  ],
  config: { channels: { inventory: { target: '127.0.0.1:1' } } },
};

/** 40 modules of 25 providers. Each needs some of those after it, and the last needs the next module's first. */
exports.large = {
  providers: Array.from({ length: 40 }, (_, module) => {
    const first = 25 * module;
    const providers = Array.from({ length: 25 }, (_, index) => {
      const needed = index === 24 ? [25] : [index + 1, 2 * index + 2].filter((other) => other < 25);
      const inject = needed.map((other) => `part${first + other}`);
      return provide(`part${first + index}`, { useFactory: unused, inject, scope: module < 8 ? 'call' : 'singleton' });
    });
    return defineModule({ name: `module${module}`, providers, exports: [`part${first}`] });
  }),
};

const MARKUP = '</script><img src=x onerror=alert(1)>';
exports.markup = {
  providers: [
    defineModule({
      name: MARKUP,
      providers: [provide(Symbol(MARKUP), { useFactory: unused, inject: [`${MARKUP}2`] })],
      exports: [],
    }),
  ],
};

exports.empty = { providers: [] };
