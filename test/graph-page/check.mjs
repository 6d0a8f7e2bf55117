// Uses the page of `grpc-di graph --format html` in Chromium, which `npm test` does without. Build first.
// CHROMIUM names the browser's program. With --picture, it also takes the picture for the manual.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });

async function check(app, steps) {
  const args = [pathOf('../../packages/cli/bin/grpc-di.cjs'), 'graph', 'apps.cjs', '--format=html', `--export=${app}`];
  const { stdout, stderr } = spawnSync(process.execPath, args, { cwd: pathOf('.'), encoding: 'utf8' });
  assert.match(stdout, /^<!doctype html>/, stderr);
  const page = await browser.newPage({ viewport: { width: 1200, height: 440 }, offline: true });
  const surprises = [];
  for (const event of ['console', 'pageerror', 'request', 'dialog']) page.on(event, (what) => surprises.push(what));
  await page.setContent(stdout);
  await steps(page, (selector) => page.locator(selector).allTextContents());
  assert.deepEqual(surprises, []);
  console.log(`ok ${app}`);
}

try {
  await check('small', async (page, texts) => {
    if (process.argv.includes('--picture')) await page.screenshot({ path: pathOf('../../docs/graph.png') });
    assert.deepEqual(await texts('.module'), ['storage']);
    assert.deepEqual(await texts('.card.channel b'), ['inventory']);
    assert.deepEqual(await texts('.card:has(.mark) b'), ['Pricing', 'TaxRates']);
    const colourOf = (card) => getComputedStyle(card).borderLeftColor;
    const cards = ['singleton', 'call', 'transient'].map((scope) => page.locator(`.card.${scope}`).first());
    assert.equal(new Set(await Promise.all(cards.map((card) => card.evaluate(colourOf)))).size, 3);

    const tenantDb = page.locator('.card', { hasText: 'TenantDb' });
    await tenantDb.click();
    assert.deepEqual((await texts('.card:not(.faded) b')).sort(), ['Orders', 'Pool', 'TenantDb']);
    const before = await tenantDb.boundingBox();
    await page.mouse.down();
    await page.mouse.move(before.x + before.width / 2 - 100, before.y + before.height / 2, { steps: 4 });
    await page.mouse.up();
    assert.ok(Math.abs((await tenantDb.boundingBox()).x - (before.x - 100)) < 3, 'Dragging moves the drawing');
    await page.click('#zoom-in');
    assert.ok((await tenantDb.boundingBox()).width > before.width, 'Zooming enlarges it');
  });

  await check('large', async (page, texts) => {
    assert.equal(await page.locator('.card:not(.missing)').count(), 1000);
    await page.keyboard.type('/part77');
    assert.equal((await texts('.card:not(.faded)')).length, 11);
    await page.keyboard.press('Enter');
    assert.deepEqual((await texts('.card b')).sort(), ['"part75"', '"part76"', '"part77"', '"part78"', '"part81"']);
    await page.keyboard.press('Escape');
    await page.click('.module button:text-is("module7")');
    assert.equal((await texts('.card')).length, 25);
    await page.click('.problem button');
    assert.deepEqual(await texts('.card:has(.mark) b'), ['"part999"', '"part1000"']);
  });

  await check('markup', async (page, texts) => {
    await page.click('.card.singleton');
    const name = '</script><img src=x onerror=alert(1)>';
    assert.deepEqual(await texts('#panel h2, .module, .card.singleton b'), [name, name, name]);
    assert.equal(await page.locator('img').count(), 0);
  });

  await check('empty', async (_, texts) =>
    assert.deepEqual(await texts('#summary span'), ['0 providers', 'No problems']),
  );
} finally {
  await browser.close();
}
