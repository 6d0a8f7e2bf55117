// What a project with `declaration: true` exports without annotations.
import * as core from '@grpc-di/core';
import { openTelemetry } from '@grpc-di/otel';
import { GrpcServer, Principal, type Servicer, servicer } from '@grpc-di/server';
import { fakeStub, overrideConfig, startTestApp, testCall } from '@grpc-di/testing';
import { z } from 'zod';
import { EchoService } from '../gen/grpc_di/test/v1/echo_pb';

export const TENANT = core.token<string>('tenant');
export class Shop extends core.config('shop', z.object({ db: z.object({ hosts: z.array(z.string()) }) })) {}
export class Echo extends core.stub(EchoService, 'echo', { scope: 'call', inject: [TENANT], select: () => ({}) }) {}
export class Legacy extends core.channel('legacy') {}
export class Billing extends core.reflect('billing') {}

@servicer(EchoService, { partial: true })
export class Echoes {
  constructor(readonly shop: Shop) {}
  unary = () => ({});
  hosts = () => this.shop.db;
}

export class Pricing extends core.uses({ shop: Shop, later: () => Echo, tenants: { token: TENANT, all: true } }) {}
export const module = core.defineModule({ name: 'm', providers: [core.wrap(TENANT, (inner) => inner)] });
export const container = core.containerOf;

export const tenant = core.provide(TENANT, { useValue: 'a' });
export const definition = { providers: [GrpcServer, Echoes, tenant, openTelemetry()], config: { shop: {} } };
export const app = core.createApp(definition);
export const tokens = [core.TokenProvider.forChannel('echo'), core.ClientInterceptor.forChannel('echo')];
export const stub = app.get(core.Channels).stub(EchoService, 'localhost:1');
export const reflected = app.get(Billing).stub('a.B');
export const { unary, bidi } = stub;
export const handler = (handlers: Servicer<typeof EchoService>) => handlers.bidi;
export const ofCall = (call: core.CallContext) => [call.values, call.compression, call.get(Principal)] as const;
export const getter = <K extends core.Token>(key: K) => app.get(key);
export const problems = (error: core.StartError) => error.problems;

export const fake = fakeStub(EchoService);
export const { calls } = fake.unary;
export const options = { overrides: [tenant, overrideConfig(Shop, {})], channels: { echo: fake } };
export const testApp = startTestApp(definition, options);
export const logs = testApp.then((started) => started.logs);
export const call = testCall();
