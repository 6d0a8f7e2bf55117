// The REST routes of orders.proto need nothing but fetch. A call that fails throws its google.rpc.Status.

async function call(path, token, options) {
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const response = await fetch(path, { ...options, headers });
  if (!response.ok) throw await response.json();
  return response;
}

export async function placeOrder(token, items) {
  const response = await call('/v1/orders', token, { method: 'POST', body: JSON.stringify({ items }) });
  return response.json();
}

/** Resolves once the server has accepted the call, with its orders as they arrive. */
export async function watchOrders(token, signal) {
  const response = await call('/v1/orders:watch', token, { signal });
  return jsonLines(response.body);
}

async function* jsonLines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (rest + chunk.value).split('\n');
    rest = lines.pop();
    for (const line of lines) {
      const message = JSON.parse(line);
      // The HTTP status has been sent by now, so a stream that fails says so in its last line.
      if (message.error) throw message.error;
      yield message;
    }
  }
}

/** Undefined unless the shop hands tokens out. */
export async function demoToken() {
  const response = await fetch('/demo-token', { method: 'POST' });
  return response.ok ? (await response.json()).token : undefined;
}
