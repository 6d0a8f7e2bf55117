// Runs the samples of docs/transactions.md and docs/tenants.md, as they stand there, against a real PostgreSQL.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { after, afterEach, before, beforeEach, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { compileFunction } from 'node:vm';
import { Status } from '@grpc-di/core';
import { type TestApp, startTestApp } from '@grpc-di/testing';
import { Client, Pool } from 'pg';
import ts from 'typescript';
import { ROOT, readPage } from '../docs/pages';
import { startPostgres } from './server';

const requireInShop = createRequire(join(ROOT, 'examples/shop/dist/sample.js'));

function loadSample(page: string, index = 0, declared: object = {}) {
  const source = readPage(page).samples[index].lines.join('\n');
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS };
  const exported = {};
  const { outputText } = ts.transpileModule(source, { compilerOptions });
  compileFunction(outputText, ['exports', 'require'], { contextExtensions: [declared] })(exported, requireInShop);
  return exported as ReturnType<typeof requireInShop>;
}

async function until(condition: () => unknown): Promise<void> {
  for (const giveUp = Date.now() + 10_000; !(await condition()); await sleep(5)) {
    if (Date.now() > giveUp) throw new Error(`Still not true: ${condition}`);
  }
}

describe('the manual on PostgreSQL', { timeout: 50_000 }, () => {
  const { providers, Transaction } = loadSample('docs/transactions.md');
  const { InventoryService } = requireInShop('./gen/shop/v1/inventory_pb.js');
  let postgres: Awaited<ReturnType<typeof startPostgres>>;
  let admin: Client;
  let app: TestApp;

  const rows = async (sql: string) => (await admin.query(sql)).rows;
  const stock = async () => (await rows('SELECT available FROM stock ORDER BY sku')).map(({ available }) => available);
  const OF_THE_APP = "FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()";
  const someoneWaits = () => until(async () => (await rows('SELECT 1 FROM pg_locks WHERE NOT granted')).length > 0);
  const allReturned = () => until(() => app.get(Pool).idleCount === app.get(Pool).totalCount);
  const reserve = (apples: number, pears: number, options = {}) => {
    const items = [
      { sku: 'apple', quantity: apples },
      { sku: 'pear', quantity: pears },
    ];
    return app.client(InventoryService).reserve({ items }, options);
  };
  const atCommit = (statement: string) =>
    admin.query(`
      CREATE OR REPLACE FUNCTION at_commit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${statement}; RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER at_commit AFTER UPDATE ON stock INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION at_commit()`);

  before(async () => {
    postgres = await startPostgres();
    admin = new Client(postgres.url);
    await admin.connect();
  });
  after(async () => {
    await admin?.end();
    await postgres?.stop();
  });
  beforeEach(async () => {
    await admin.query(`
      DROP TABLE IF EXISTS stock;
      CREATE TABLE stock (sku text PRIMARY KEY, available integer NOT NULL);
      INSERT INTO stock VALUES ('apple', 100), ('pear', 50)`);
    app = await startTestApp({ providers }, { env: { DATABASE__URL: postgres.url } });
  });
  afterEach(async () => {
    await allReturned();
    assert.deepEqual(await rows(`SELECT query ${OF_THE_APP} AND state LIKE 'idle in transaction%'`), []);
    await app.stop();
    await until(async () => (await rows(`SELECT 1 ${OF_THE_APP}`)).length === 0);
  });

  test('has committed when the caller hears of success, however slow the commit', async () => {
    await atCommit('PERFORM pg_sleep(0.1)');
    await reserve(1, 2);
    assert.deepEqual(await stock(), [99, 48]);
  });

  test('rolls back when the handler throws', async () => {
    await assert.rejects(reserve(1, 51), { code: Status.FAILED_PRECONDITION });
    await allReturned();
    assert.deepEqual(await stock(), [100, 50]);
  });

  test('fails the call when the database refuses the commit', async () => {
    await atCommit("RAISE EXCEPTION 'refused at the commit'");
    await assert.rejects(reserve(1, 1), { code: Status.INTERNAL });
    assert.match(String(app.logs.find(({ level }) => level === 'error')?.fields.err), /refused at the commit/);
    assert.deepEqual(await stock(), [100, 50]);
  });

  test('fails a job that caught the error of a statement', async () => {
    const job = app.runInScope(async (call) => {
      await call.get(Transaction).query('UPDATE stock SET available = 0');
      await assert.rejects(call.get(Transaction).query('SELECT 1 / 0'), /division by zero/);
    });
    await assert.rejects(job, /rolled back/);
    assert.deepEqual(await stock(), [100, 50]);
  });

  test('rolls back a call that is cancelled while its last statement waits for a lock', async () => {
    await admin.query("BEGIN; SELECT 1 FROM stock WHERE sku = 'pear' FOR UPDATE");
    const controller = new AbortController();
    const cancelled = assert.rejects(reserve(1, 1, { signal: controller.signal }), { code: Status.CANCELLED });
    await someoneWaits();
    controller.abort();
    await cancelled;
    // On the same connection, so the server has seen the cancel once it has answered this.
    await app.client(InventoryService).reserve({});
    await admin.query('COMMIT');
    await allReturned();
    assert.deepEqual(await stock(), [100, 50]);
  });

  test('commits if the cancel comes during the commit', async () => {
    await atCommit('PERFORM pg_advisory_xact_lock(1)');
    await admin.query('SELECT pg_advisory_lock(1)');
    const controller = new AbortController();
    const cancelled = assert.rejects(reserve(1, 1, { signal: controller.signal }), { code: Status.CANCELLED });
    await someoneWaits();
    controller.abort();
    await cancelled;
    await admin.query('SELECT pg_advisory_unlock(1)');
    await allReturned();
    assert.deepEqual(await stock(), [99, 49]);
  });

  test('survives the loss of a connection, in use or idle', async () => {
    const disconnect = () => admin.query(`SELECT pg_terminate_backend(pid) ${OF_THE_APP}`);
    const job = app.runInScope(async (call) => {
      await call.get(Transaction).query('UPDATE stock SET available = 0');
      await disconnect();
      await until(async () => (await rows(`SELECT 1 ${OF_THE_APP}`)).length === 0);
    });
    await assert.rejects(job, /connection/i);
    await reserve(1, 1);
    await disconnect();
    await until(() => app.get(Pool).totalCount === 0);
    await reserve(1, 1);
    assert.deepEqual(await stock(), [98, 48]);
  });

  test('sells no more than there is to 80 callers at once, on a pool of ten', async () => {
    const outcomes = await Promise.allSettled(Array.from({ length: 80 }, () => reserve(1, 1)));
    const refusals = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? outcome.reason.code : []));
    assert.deepEqual(refusals, Array(30).fill(Status.FAILED_PRECONDITION));
    assert.deepEqual(await stock(), [50, 0]);
  });

  test('a pool for each tenant reaches its own database, and an unknown tenant none', async () => {
    const { providers, Member } = loadSample('docs/tenants.md');
    const { orderCountOf } = loadSample('docs/tenants.md', 1, { Member, Reports: providers[0] });
    const databases = {};
    for (const [index, tenant] of ['ann', 'bob'].entries()) {
      await admin.query(
        `CREATE SCHEMA ${tenant}; CREATE TABLE ${tenant}.orders AS SELECT generate_series(0, ${index})`,
      );
      databases[tenant] = `${postgres.url}?options=--search_path%3D${tenant}`;
    }
    await using tenants = await startTestApp({ providers }, { config: { tenants: { databases } } });
    const counts = await Promise.all(['ann', 'bob', 'ann'].map((tenant) => orderCountOf(tenants, tenant)));
    assert.deepEqual(counts, [1, 2, 1]);
    await assert.rejects(orderCountOf(tenants, 'constructor'), { code: Status.PERMISSION_DENIED });
  });

  test('takes no connection for a call with no query, nor for a query after the end', async () => {
    await app.client(InventoryService).reserve({});
    const kept = await app.runInScope((call) => call.get(Transaction));
    await assert.rejects(kept.query('SELECT 1'), /has ended/);
    assert.equal(app.get(Pool).totalCount, 0);
  });
});
