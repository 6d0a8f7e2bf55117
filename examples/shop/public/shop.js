import { demoToken, placeOrder, watchOrders } from './api.js';

const UNAUTHENTICATED = 16;
const RECONNECT_MS = 1000;

const byId = (id) => document.getElementById(id);
const copyOf = (id) => byId(id).content.firstElementChild.cloneNode(true);
const token = () => byId('token').value.trim();
let watcher;

function say(id, text, mood = '') {
  byId(id).textContent = text;
  byId(id).dataset.mood = mood;
}

function addItem(sku) {
  const row = copyOf('item-row');
  row.querySelector('input').value = sku;
  row.querySelector('button').onclick = () => row.remove();
  byId('items').append(row);
  return row;
}

function markField(input, text) {
  input.ariaInvalid = String(text !== '');
  input.closest('div').querySelector('.error').textContent = text;
}

/** A BadRequest names a field by its path, and a PreconditionFailure names the SKU that is short. */
function showRefusal({ message, details = [] }, rows) {
  const unplaced = [];
  for (const { fieldViolations = [], violations = [] } of details) {
    for (const { field, description } of fieldViolations) {
      const [, index, name] = /^items\[(\d+)\]\.(sku|quantity)$/.exec(field) ?? [];
      if (name) markField(rows[index][name], description);
      else unplaced.push(`${field} ${description}`);
    }
    for (const { subject, description } of violations) {
      for (const { sku, quantity } of rows) if (sku.value === subject) markField(quantity, description);
    }
  }
  say('outcome', [message, ...unplaced].join(': '), 'bad');
}

async function submit(event) {
  event.preventDefault();
  const rows = [...byId('items').children].map((row) => ({
    sku: row.querySelector('[name=sku]'),
    quantity: row.querySelector('[name=quantity]'),
  }));
  for (const input of rows.flatMap(Object.values)) markField(input, '');
  say('outcome', '');
  byId('place').disabled = true;
  try {
    const items = rows.map(({ sku, quantity }) => ({ sku: sku.value, quantity: Number(quantity.value) }));
    const { orderId } = await placeOrder(token(), items);
    say('outcome', `Placed order ${orderId}`, 'good');
  } catch (status) {
    showRefusal(status, rows);
  } finally {
    byId('place').disabled = false;
  }
}

function showOrder({ id, items, createTime }) {
  const row = copyOf('order-row');
  row.querySelector('strong').textContent = items.map(({ sku, quantity }) => `${quantity} × ${sku}`).join(', ');
  row.querySelector('time').textContent = createTime ? new Date(createTime).toLocaleTimeString() : '';
  row.querySelector('code').textContent = id;
  byId('orders').prepend(row);
}

/** Keeps one stream open, and opens another when it ends, as it does when the server restarts. */
async function watch() {
  watcher?.abort();
  const { signal } = (watcher = new AbortController());
  while (!signal.aborted) {
    try {
      const orders = await watchOrders(token(), signal);
      say('watching', 'Live', 'good');
      // Each stream begins with the oldest order.
      byId('orders').replaceChildren();
      for await (const order of orders) showOrder(order);
    } catch ({ code }) {
      if (signal.aborted) return;
      if (code === UNAUTHENTICATED) return askForToken();
    }
    say('watching', 'Reconnecting', 'bad');
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
  }
}

function askForToken() {
  say('watching', 'Enter a valid token, or reload the page', 'bad');
  byId('orders').replaceChildren();
  byId('sign-in').open = true;
}

addItem('apple');
byId('add').onclick = () => addItem('').querySelector('input').focus();
byId('order').onsubmit = submit;
byId('token').onchange = watch;
byId('token').value = (await demoToken()) ?? '';
await watch();
