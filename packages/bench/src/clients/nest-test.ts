import 'reflect-metadata';
import { Scope } from '@nestjs/common';
import { ClientsModule } from '@nestjs/microservices';
import type { ClientGrpc } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { firstValueFrom } from 'rxjs';
import type { Observable } from 'rxjs';
import type { Start } from '../harness/contestant';
import { freePort } from '../listen';
import { benchModule, grpcOptions } from '../servers/nest';
import type { Ping } from '../work';
import { checkGreeting, ping, repeat } from './repeat';

const BenchModule = benchModule(Scope.DEFAULT);

async function oneTest(): Promise<void> {
  const options = grpcOptions(await freePort());
  const clients = ClientsModule.register([{ name: 'BENCH', ...options }]);
  const module = await Test.createTestingModule({ imports: [BenchModule, clients] }).compile();
  const app = module.createNestMicroservice(options);
  await app.listen();
  const bench = app.get<ClientGrpc>('BENCH').getService<{ greet(request: Ping): Observable<Ping> }>('BenchService');
  checkGreeting(await firstValueFrom(bench.greet(ping)));
  await app.close();
}

export const start: Start = async () => ({ run: (count) => repeat(count, 1, oneTest) });
