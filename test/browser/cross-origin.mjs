import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { openPage, startOtherSite, startShop } from './support.mjs';

const PLACE_ORDER = { Connect: '/shop.v1.OrderService/PlaceOrder', REST: '/v1/orders' };
const orderOf = (sku, quantity) => JSON.stringify({ items: [{ sku, quantity }] });

/** What the page's script can see of the answer, or the name of the error that it gets instead. */
function fetchIn(page, url, options) {
  return page.evaluate(
    async ([url, options]) => {
      try {
        const response = await fetch(url, options);
        const { value } = await response.body.pipeThrough(new TextDecoderStream()).getReader().read();
        return { status: response.status, json: JSON.parse(value.split('\n')[0]) };
      } catch (error) {
        return error.name;
      }
    },
    [url, options],
  );
}

async function start(t, allows) {
  const [friend, stranger] = [await startOtherSite(t), await startOtherSite(t)];
  const { origin, token } = await startShop(t, allows ? { SERVER__WEB__CORS__ORIGINS: friend } : {});
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const post = (page, path, body, rest) => fetchIn(page, origin + path, { method: 'POST', headers, body, ...rest });
  return { friend, stranger, origin, headers, post };
}

describe('a page of another origin', () => {
  test('that is listed can call, read errors and watch a stream', async (t) => {
    const { friend, origin, headers, post } = await start(t, true);
    const page = await openPage(t, friend);
    const ids = [];
    for (const path of Object.values(PLACE_ORDER)) {
      const placed = await post(page, path, orderOf('apple', 1));
      assert.equal(placed.status, 200, path);
      ids.push(placed.json.orderId);
      const refused = await post(page, path, orderOf('plum', 5));
      assert.deepEqual([refused.status, refused.json.message], [400, 'Out of stock'], path);
      const anonymous = await post(page, path, '{}', { headers: { 'content-type': 'application/json' } });
      assert.equal(anonymous.status, 401, path);
    }
    assert.equal((await fetchIn(page, `${origin}/v1/orders:watch`, { headers })).json.id, ids[0]);
  });

  for (const [name, allows] of [
    ['when another is listed', true],
    ['by default', false],
  ]) {
    test(`that is not listed places no order and reads none, even with a token, ${name}`, async (t) => {
      const { stranger, origin, headers, post } = await start(t, allows);
      const page = await openPage(t, stranger);
      for (const path of Object.values(PLACE_ORDER)) {
        assert.equal(await post(page, path, orderOf('apple', 1)), 'TypeError', path);
        // This needs no preflight, so it is sent. A 401 would mean that it had got as far as the authenticator.
        const answer = page.waitForResponse(origin + path);
        await post(page, path, orderOf('apple', 1), { mode: 'no-cors', headers: {} });
        assert.equal((await answer).status(), 403, path);
      }
      assert.equal(await fetchIn(page, `${origin}/demo-token`, { method: 'POST' }), 'TypeError');

      const own = await openPage(t, origin);
      const { json } = await post(own, PLACE_ORDER.REST, orderOf('pear', 1));
      assert.equal((await fetchIn(own, '/v1/orders:watch', { headers })).json.id, json.orderId);
      assert.equal(await fetchIn(page, `${origin}/v1/orders:watch`, { headers }), 'TypeError');
    });
  }
});
