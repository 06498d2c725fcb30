import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { writeFiles } from '../support/files.js';
import { serve } from '../support/server.js';
import { cellOf, follow, inspect, press, shows, useConsole, visit } from './support/console.js';
import { BILLING, serveShop } from './support/shop.js';

const open = useConsole();

const PREFIX = '/tools/config';

/** Passes on only what is under its prefix, with its target's Host, and counts the bytes of the answers. */
async function proxyTo(port) {
  const traffic = { bytes: 0 };
  const proxy = http.createServer((request, response) => {
    if (!request.url.startsWith(`${PREFIX}/`)) return response.writeHead(404).end();
    const headers = { ...request.headers, host: `127.0.0.1:${port}` };
    const target = { host: '127.0.0.1', port, path: request.url.slice(PREFIX.length), method: request.method, headers };
    const onward = http.request(target, (answer) => {
      answer.on('data', (chunk) => {
        traffic.bytes += chunk.length;
      });
      answer.on('error', () => response.destroy()).pipe(response.writeHead(answer.statusCode, answer.headers));
    });
    request.pipe(onward.on('error', () => (response.headersSent ? response.destroy() : response.writeHead(502).end())));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  return { url: `http://127.0.0.1:${proxy.address().port}${PREFIX}`, traffic };
}

test('behind a proxy at a sub-path it loads in under 200 KB, follows a hand edit, and outlives a restart', async () => {
  const shop = await serveShop();
  const { url, traffic } = await proxyTo(shop.port);
  const page = await open(url, 'admin-token');
  const body = page.locator('body');
  await shows(body, 'gateway', 'Live');
  await page.evaluate(() => document.fonts.ready);
  expect(traffic.bytes).toBeLessThan(200_000);

  await follow(page, 'billing');
  await shows(cellOf(page, 'invoices.currency', 'prod'), 'EUR');
  writeFiles(shop.storages, { 'shop/billing.yml': BILLING.replace('EUR', 'CHF') });
  await shows(cellOf(page, 'invoices.currency', 'prod'), 'CHF');

  await shop.stop();
  await shows(body, 'Connection lost', 'CHF');
  await inspect(page, 'lost');
  writeFiles(shop.storages, { 'shop/billing.yml': BILLING.replace('EUR', 'NOK') });
  await serve({ args: shop.args, data: shop.data, port: shop.port });
  await shows(body, 'NOK', 'Live');
  expect(await body.innerText()).not.toContain('Connection lost');
  await follow(page, 'billing.yml');
  await shows(page.locator('.cm-content'), 'NOK');
});

test('markup in values, keys, names and messages stays text, and only built files are served', async () => {
  const markup = '<img src=x onerror=alert(1)><b>x</b>';
  const [name, key] = ['<i>a&b #1?%41', '<u>k&=?*'];
  const shop = await serveShop({
    files: { [`shop/${name}.json`]: JSON.stringify({ [key]: markup, nothing: null, blank: '' }) },
  });
  const page = await open(shop.url, 'admin-token');
  const expectText = async (locator) => {
    await shows(locator, markup);
    expect(await page.locator('main img, dialog img, b, u').count()).toBe(0);
  };
  await follow(page, name);
  await shows(cellOf(page, 'nothing', 'dev'), 'null');
  await shows(cellOf(page, 'blank', 'dev'), '""');
  await cellOf(page, key, 'dev').click();
  await expectText(page.getByRole('complementary'));
  await press(page, 'Edit');
  await page.locator('.cell-form .mono').fill(`${markup}!`);
  await press(page, 'Preview');
  await expectText(page.getByRole('dialog'));
  await page.getByLabel('Message').fill(markup);
  await press(page, 'Save');
  await shows(cellOf(page, key, 'prod'), `${markup}!`);
  await follow(page, 'All');
  await expectText(page.locator('.revision h2').first());
  await visit(page, '?search=onerror');
  await expectText(page.getByRole('dialog'));
  await page.keyboard.press('Enter');
  await expectText(page.locator('.cm-content'));

  const policy = (await fetch(`${shop.url}/ui/`)).headers.get('content-security-policy');
  expect(policy).toContain("default-src 'none'; script-src 'self';");
  expect(policy).not.toContain('unsafe');
  for (const file of ['..%2Fcli%2Fmain.js', '.sources', 'none.js'])
    expect((await fetch(`${shop.url}/ui/${file}`)).status).toBe(404);
});

test('of 1,000 applications and 5,000 keys only a screenful is drawn, and all can be reached', async () => {
  const range = (length) => Array.from({ length }, (_, i) => i);
  const files = Object.fromEntries(range(1000).map((i) => [`shop/service${i}.yml`, `port: ${i}\n`]));
  files['shop/big.yml'] = range(5000)
    .map((i) => `key${i}: value${i}\n`)
    .join('');
  const shop = await serveShop({ files });
  const page = await open(shop.url, 'admin-token');
  const elements = () => page.locator('*').count();
  await shows(page.getByRole('main'), '1,008 applications');
  expect(await elements()).toBeLessThan(1000);
  await page.getByLabel('Filter applications').fill('service999');
  await follow(page, 'service999');
  await shows(cellOf(page, 'port', 'prod'), '999');

  await visit(page, 'application/shop/big?env=dev&key=key2500');
  await shows(page.locator('.matrix [aria-current]'), 'value2500');
  await press(page.getByRole('complementary'), 'Close');
  await page.locator('.matrix a:focus').press('End');
  await shows(page.locator('.matrix tr:has(a:focus)'), 'tracing.sample');
  await shows(cellOf(page, 'key4999', 'prod'), 'value4999');
  expect(await elements()).toBeLessThan(2000);
  await page.getByLabel('Filter keys').fill('value1234');
  await shop.set('mollydb://shop/big?key=key1234', 'value1234!');
  await shows(cellOf(page, 'key1234', 'dev'), 'value1234!');
  await visit(page, 'history');
  await shows(page.getByRole('main'), 'Show more of its');
});
