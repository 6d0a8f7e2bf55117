import { CallContext, callScoped } from '@grpc-di/core';
import type { SQLiteValue } from 'node-sqlite3-wasm';
import { Database, type OpenTransaction } from './database';

/**
 * The call's transaction, which begins with its first query. It commits once the call has succeeded and before the
 * caller hears of that, so no handler has to. However else the call ends, disposal rolls it back.
 */
@callScoped()
export class Transaction {
  private opening: Promise<OpenTransaction> | undefined;
  private hasEnded = false;

  constructor(
    private readonly database: Database,
    private readonly call: CallContext,
  ) {}

  async query<Row>(sql: string, ...values: SQLiteValue[]): Promise<Row[]> {
    if (this.hasEnded) throw new Error('The transaction has ended.');
    const open = await (this.opening ??= this.begin());
    // A call that was cancelled or ran out of time changes nothing more, and above all does not commit.
    this.call.signal.throwIfAborted();
    return open.query<Row>(sql, values);
  }

  /** A handler may also commit early, to let the next transaction begin. */
  async commit(): Promise<void> {
    await this.query('COMMIT');
    await this.dispose();
  }

  async dispose(): Promise<void> {
    if (this.hasEnded) return;
    this.hasEnded = true;
    // If it could not begin, the query that tried has reported it.
    const open = await this.opening?.catch(() => undefined);
    open?.end();
  }

  private begin(): Promise<OpenTransaction> {
    this.call.beforeSuccess(() => this.hasEnded || this.commit());
    return this.database.begin(this.call.signal);
  }
}
