// What `npm run demo` and `npm start` run, as built by `npm run build`.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { Channels } from '@grpc-di/core';
import { startTestApp } from '@grpc-di/testing';
import { OrderService } from './gen/shop/v1/orders_pb';

const cwd = join(__dirname, '../dist');

test('the demo shows each step and exits by itself', async () => {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['demo/main.js'], { cwd, timeout: 25_000 });
  expect(stderr).toBe('');
  expect(stdout).toMatch(/placed (\S+)\n[^]*saw \1: 3 apple, 1 pear\n {2}imported 2\n {2}saw old-1/);
  expect(stdout).toContain('FAILED_PRECONDITION: Out of stock\n    plum: fewer than 5 in stock');
  expect(stdout).toMatch(/UNAUTHENTICATED[^]*DEADLINE_EXCEEDED/);
  expect(stdout).toContain('apple: 97\n  pear: 19\n  plum: 3');
  expect(stdout).not.toContain('"level"');
});

test('main serves both services, takes the token that it prints, and stops on SIGTERM', async () => {
  const env = { SERVER__LISTEN: '127.0.0.1:0', INVENTORY_LISTEN: '127.0.0.1:0' };
  const shop = spawn(process.execPath, ['main.js'], { cwd, env, timeout: 25_000, killSignal: 'SIGKILL' });
  const exit = once(shop, 'exit');
  try {
    let output = '';
    for await (const line of createInterface(shop.stdout)) if ((output += `${line}\n`).includes('TOKEN=')) break;
    shop.stdout.resume();
    const target = `127.0.0.1:${/orders on port (\d+)/.exec(output)![1]}`;
    const metadata = { authorization: `Bearer ${/TOKEN=(\S+)/.exec(output)![1]}` };
    await using customer = await startTestApp({ providers: [Channels] }, { targets: { [target]: 'network' } });
    const orders = customer.get(Channels).stub(OrderService, target);
    const { orderId } = await orders.placeOrder({ items: [{ sku: 'apple', quantity: 1 }] }, { metadata });
    expect(orderId).toMatch(/^[\da-f-]{36}$/);
  } finally {
    shop.kill('SIGTERM');
  }
  expect(await exit).toEqual([0, null]);
});
