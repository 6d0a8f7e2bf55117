import { RpcError, Status } from '@grpc-di/core';
import type { EchoStub, Order } from './app';

// Seven, so that every kind meets every ending, which repeat by tens.
const KINDS = ['unary', 'serverStream', 'unary', 'clientStream', 'unary', 'bidi', 'unary'] as const;

const EXPECTED: Record<Order, Status> = { answer: Status.OK, refuse: Status.NOT_FOUND, hold: Status.CANCELLED };

/** Makes call number `index`. A tenth are cancelled and a tenth refused. Returns what went wrong, if anything. */
export async function mixedCall(echo: EchoStub, index: number): Promise<string | undefined> {
  const kind = KINDS[index % KINDS.length];
  const order: Order = index % 10 === 0 ? 'hold' : index % 10 === 5 ? 'refuse' : 'answer';
  const note = { text: order, count: index };
  const controller = order === 'hold' ? new AbortController() : undefined;
  // Cancelled on the response headers, so that the handler is surely running.
  const options = { timeoutMs: 120_000, signal: controller?.signal, onHeaders: () => controller?.abort() };
  try {
    let last;
    if (kind === 'unary') last = await echo.unary(note, options);
    else if (kind === 'clientStream') last = await echo.clientStream([{}, note], options);
    else for await (last of kind === 'bidi' ? echo.bidi([{}, note], options) : echo.serverStream(note, options));
    return order === 'answer' && last?.count === index ? undefined : `${kind} ${order}: a wrong answer`;
  } catch (error) {
    return error instanceof RpcError && error.code === EXPECTED[order] ? undefined : `${kind} ${order}: ${error}`;
  }
}
