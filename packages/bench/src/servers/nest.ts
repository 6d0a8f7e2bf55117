import 'reflect-metadata';
import { Controller, Injectable, Module, Scope } from '@nestjs/common';
import type { Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { GrpcMethod, GrpcStreamMethod, Transport } from '@nestjs/microservices';
import type { GrpcOptions } from '@nestjs/microservices';
import { Observable, map, range, reduce } from 'rxjs';
// NestJS loads these two on first use. Loading is left out of the start-up time, for every contestant.
import '@grpc/grpc-js';
import '@grpc/proto-loader';
import type { Start } from '../harness/contestant';
import { freePort } from '../listen';
import { Greeter, HOST, PROTO_PATH, Pricing, Visit } from '../work';
import type { Ping, Priced } from '../work';
import { fillerClasses } from './filler';

@Controller()
class BenchController {
  constructor(
    private readonly greeter: Greeter,
    private readonly pricing: Pricing,
    private readonly visit: Visit,
  ) {}

  @GrpcMethod('BenchService')
  greet(request: Ping): Ping {
    return this.greeter.greet(this.visit.note(request));
  }

  @GrpcMethod('BenchService')
  price(order: Priced): Priced {
    return this.pricing.price(this.visit.note(order));
  }

  @GrpcMethod('BenchService')
  mirror(blob: object): object {
    return this.visit.note(blob);
  }

  @GrpcMethod('BenchService')
  download(request: Ping): Observable<Ping> {
    const { text, count: length } = this.visit.note(request);
    return range(1, length).pipe(map((count) => this.greeter.greet({ text, count })));
  }

  @GrpcStreamMethod('BenchService')
  upload(pings: Observable<Ping>): Observable<Ping> {
    return pings.pipe(
      reduce((sum, ping) => sum + this.visit.note(ping).count, 0),
      map((count) => ({ text: '', count })),
    );
  }

  @GrpcStreamMethod('BenchService')
  chat(pings: Observable<Ping>): Observable<Ping> {
    return pings.pipe(map((ping) => this.greeter.greet(this.visit.note(ping))));
  }
}

export function benchModule(scope: Scope, providers = 0): Type {
  @Module({
    controllers: [BenchController],
    providers: [
      Greeter,
      Pricing,
      { provide: Visit, useClass: Visit, scope },
      ...fillerClasses(providers, Injectable()),
    ],
  })
  class BenchModule {}
  return BenchModule;
}

export function grpcOptions(port: number): Required<GrpcOptions> {
  const options = { package: 'bench', protoPath: PROTO_PATH, url: `${HOST}:${port}` };
  return { transport: Transport.GRPC, options };
}

export const start: Start = async ({ variant, providers }) => {
  const port = await freePort();
  const module = benchModule(variant === 'request' ? Scope.REQUEST : Scope.DEFAULT, providers);
  const app = await NestFactory.createMicroservice(module, grpcOptions(port));
  await app.listen();
  return { port };
};
