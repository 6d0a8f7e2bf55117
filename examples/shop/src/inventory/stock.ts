import { CallContext } from '@grpc-di/core';
import { servicer } from '@grpc-di/server';
import { type CheckStockRequest, StockService } from '../gen/shop/v1/inventory_pb';
import { Database } from '../shared/database';

interface Level {
  sku: string;
  available: number;
}

@servicer(StockService)
export class Stock {
  constructor(private readonly database: Database) {}

  // No transaction: a stream may stay open for hours, and would keep every other call waiting.
  async *checkStock(requests: AsyncIterable<CheckStockRequest>, call: CallContext): AsyncIterable<Level> {
    for await (const { sku } of requests) {
      const [level] = await this.database.read<Level>('SELECT * FROM stock WHERE sku = ?', [sku], call.signal);
      yield level ?? { sku, available: 0 };
    }
  }
}
