import 'reflect-metadata';
import type { Server } from '@grpc/grpc-js';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { GrpcMethod, Transport } from '@nestjs/microservices';
import { HealthImplementation } from 'grpc-health-check';
import type { Start } from '../harness/contestant';
import { freePort } from '../listen';
import { afterWork } from '../overload/work';
import { Greeter, HOST, PROTO_PATH } from '../work';
import type { Ping } from '../work';

export const start: Start = async ({ variant = '' }) => {
  const greeter = new Greeter();

  @Controller()
  class BenchController {
    @GrpcMethod('BenchService')
    greet(request: Ping): Ping | Promise<Ping> {
      return afterWork(variant, greeter.greet(request));
    }
  }

  @Module({ controllers: [BenchController] })
  class BenchModule {}

  const port = await freePort();
  const onLoadPackageDefinition = (_: unknown, server: Server): void =>
    new HealthImplementation({ liveness: 'SERVING' }).addToServer(server);
  const options = { package: 'bench', protoPath: PROTO_PATH, url: `${HOST}:${port}`, onLoadPackageDefinition };
  const app = await NestFactory.createMicroservice(BenchModule, { transport: Transport.GRPC, options });
  await app.listen();
  return { port };
};
