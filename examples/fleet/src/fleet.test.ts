import { RpcError, Status, provide } from '@grpc-di/core';
import { fakeStub, startTestApp } from '@grpc-di/testing';
import { fleetApp } from './app';
import { Directory } from './directory';
import { Fleet } from './fleet';
import { WorkerService } from './gen/fleet/v1/worker_pb';

const worker = (name: string, runningJobs: number) =>
  fakeStub(WorkerService, { getLoad: () => ({ name, runningJobs }) });

/** The addresses are never dialled: `targets` answers for them in memory. */
async function startFleet(listed: string[], targets: Record<string, ReturnType<typeof worker>>) {
  const directory = provide(Directory, { useValue: { targets: async () => listed } as Directory });
  return startTestApp(fleetApp, { overrides: [directory], targets });
}

it('follows the directory as workers come and go', async () => {
  const [alpha, bravo] = [worker('alpha', 3), worker('bravo', 1)];
  const listed = ['alpha.test:50051'];
  await using app = await startFleet(listed, { 'alpha.test:50051': alpha, 'bravo.test:50051': bravo });
  const fleet = app.get(Fleet);

  expect(await fleet.survey()).toEqual([{ target: 'alpha.test:50051', name: 'alpha', runningJobs: 3 }]);
  listed[0] = 'bravo.test:50051';
  expect(await fleet.survey()).toEqual([{ target: 'bravo.test:50051', name: 'bravo', runningJobs: 1 }]);
  expect(alpha.getLoad.calls).toHaveLength(1);
});

it('reports a failing worker and a bad entry beside the others', async () => {
  const failing = fakeStub(WorkerService, { getLoad: () => Promise.reject(new RpcError(Status.UNAVAILABLE)) });
  const targets = { 'alpha.test:50051': failing, 'bravo.test:50051': worker('bravo', 1) };
  await using app = await startFleet([...Object.keys(targets), 'no address'], targets);

  expect(await app.get(Fleet).survey()).toMatchObject([
    { problem: 'UNAVAILABLE' },
    { name: 'bravo' },
    { problem: expect.stringContaining('not a valid target') },
  ]);
});

it('lists the methods of a worker', async () => {
  await using app = await startFleet([], { 'alpha.test:50051': worker('alpha', 3) });

  expect(await app.get(Fleet).methodsOf('alpha.test:50051')).toEqual(['fleet.v1.WorkerService/GetLoad']);
});
