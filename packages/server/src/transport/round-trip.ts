import type { Http2Session } from 'node:http2';

// If Node refuses a ping, the best that is left is to give the peer a moment.
const WITHOUT_PING_MS = 50;

const waitingForNextPing = new WeakMap<Http2Session, (() => void)[]>();

/** Calls back once everything that the peer has sent so far has arrived. Callers share pings: Node allows only ten. */
export function afterRoundTrip(session: Http2Session, callback: () => void): void {
  const waiting = waitingForNextPing.get(session);
  if (waiting) waiting.push(callback);
  else ping(session, [callback]);
}

function ping(session: Http2Session, callbacks: readonly (() => void)[]): void {
  const next: (() => void)[] = [];
  waitingForNextPing.set(session, next);
  const done = (): void => {
    if (next.length > 0) ping(session, next);
    else waitingForNextPing.delete(session);
    for (const callback of callbacks) callback();
  };
  if (session.destroyed) process.nextTick(done);
  else session.ping((error) => (error && !session.destroyed ? setTimeout(done, WITHOUT_PING_MS) : done()));
}
