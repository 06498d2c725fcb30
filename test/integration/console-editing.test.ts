import fs from 'node:fs';
import { expect, test } from 'vitest';
import { readText, writeFiles } from '../support/files.js';
import { cellOf, everythingIn, follow, inspect, offers, press, shows, useConsole, visit } from './support/console.js';
import { BILLING, serveShop } from './support/shop.js';

const open = useConsole();

async function preview(page, key, environment, value, layer) {
  await cellOf(page, key, environment).click();
  await press(page.getByRole('complementary', { name: `${key} in ${environment}` }), 'Edit');
  await page.getByRole('radio', { name: layer }).check();
  await page.locator('.cell-form .mono').fill(value);
  await press(page, 'Preview');
}

async function save(page, verb = 'Save') {
  await press(page.getByRole('dialog'), verb);
  await page.getByRole('dialog').waitFor({ state: 'detached' });
}

/** Types over the end of the editor's line that holds `text`. */
async function retype(page, text, characters, typed) {
  await page.locator('.cm-line', { hasText: text }).click();
  for (const key of ['End', ...Array(characters).fill('Backspace')]) await page.keyboard.press(key);
  await page.keyboard.type(typed);
}

test('a cell is previewed and written to the chosen layer, and a conflict keeps what was typed', async () => {
  const shop = await serveShop();
  const page = await open(shop.url, 'admin-token', 'application/shop/billing');
  const dialog = page.getByRole('dialog');
  await preview(page, 'db.pool.min', 'prod', '4', 'billing.yml');
  await shows(dialog, 'min: 2', 'min: 4', '3 configs would change', 'Nothing would break');
  expect(await everythingIn(page)).not.toContain('correct-horse');
  expect(readText(shop.storages, 'shop/billing.yml')).toBe(BILLING);
  await page.getByLabel('Message').fill('Keep more connections warm');
  await inspect(page, 'preview');

  await shop.set('mollydb://shop/billing?key=payments.retries', 5);
  await shows(dialog, 'It changed while you were editing');
  await inspect(page, 'conflict');
  await press(page, 'Preview it on the latest version');
  await save(page);
  await shows(cellOf(page, 'db.pool.min', 'dev'), '4');
  expect(readText(shop.storages, 'shop/billing.yml')).toBe(
    BILLING.replace('min: 2', 'min: 4').replace('retries: 3', 'retries: 5'),
  );
  const { history } = await shop.query('{history(first:1){author message}}');
  expect(history).toEqual([{ author: 'admin', message: 'Keep more connections warm' }]);

  await preview(page, 'invoices.currency', 'dev', '007', 'billing-dev.yml');
  await shows(dialog, 'New file', '1 config would change');
  await save(page);
  expect(readText(shop.storages, 'shop/billing-dev.yml')).toMatch(/^invoices[\s.:]+currency: ["']007["']\n$/);

  await preview(page, 'db.password', 'prod', 'tr0ub4dor', 'billing-prod.yml');
  await shows(dialog, 'password: •');
  expect(await dialog.innerHTML()).not.toMatch(/tr0ub4dor|battery-staple/);
  await press(dialog, 'Reveal secrets');
  await shows(dialog, 'password: tr0ub4dor');
  await press(dialog, 'Cancel');

  await preview(page, 'payments.provider', 'prod', '${mollydb://infra/redis?key=none}', 'billing-prod.yml');
  await shows(dialog, 'This would cause');
  expect(await dialog.getByRole('button', { name: 'Save' }).isDisabled()).toBe(true);
  await inspect(page, 'breaking');
  await page.getByLabel('although it breaks').check();
  await save(page);
  await shows(cellOf(page, 'payments.provider', 'prod'), 'live', 'stale');
  await cellOf(page, 'log.level', 'dev').click();
  await press(page.getByRole('complementary', { name: 'log.level in dev' }), 'Edit');
  await inspect(page, 'cell-form');
});

test('a file is edited with its secrets masked and its problems on their lines, and merged with a hand edit', async () => {
  const mailer = (rest) => Buffer.from(`from=Caf\xe9\r\nsmtp.port=${rest}\r\n`, 'latin1');
  const shop = await serveShop({ files: { 'shop/mailer.properties': mailer('587') } });
  const page = await open(shop.url, 'admin-token', 'file/shop/billing');
  await retype(page, 'dueDays', 2, 'soon');
  await shows(page.locator('.cm-lintRange-error'), 'dueDays: soon');
  await inspect(page, 'file');
  await retype(page, 'dueDays', 4, '45');
  await retype(page, 'password', 1, '');
  await page.keyboard.press('Control+z');
  expect(await everythingIn(page)).not.toContain('correct-horse');

  await follow(page, 'Overview');
  writeFiles(shop.storages, { 'shop/billing.yml': BILLING.replace('7002', '7003') });
  await shop.serves('mollydb://shop/billing?key=server.port', '7003');
  await page.goBack();
  await press(page, 'Preview');
  await press(page.getByRole('dialog'), 'Merge their change into my text');
  await save(page);
  expect(readText(shop.storages, 'shop/billing.yml')).toBe(BILLING.replace('7002', '7003').replace(': 30', ': 45'));
  await press(page, 'Reveal secrets');
  await shows(page.locator('.cm-content'), 'correct-horse');

  await visit(page, 'file/shop/mailer');
  await retype(page, 'smtp.port', 3, '25\nsmtp.tls=true');
  await page.keyboard.press('Control+s');
  await save(page);
  expect(fs.readFileSync(`${shop.storages}/shop/mailer.properties`)).toEqual(mailer('25\r\nsmtp.tls=true'));

  await follow(page.getByRole('main'), 'shop');
  await press(page, 'New file');
  await page.getByLabel('Name, with its extension').fill('search.yml');
  await press(page, 'Continue');
  await page.getByLabel('The text of search.yml').fill('shards: 3');
  await press(page, 'Preview');
  await save(page);
  expect(readText(shop.storages, 'shop/search.yml')).toBe('shards: 3');
  await press(page, 'Delete the file');
  await save(page);
  expect(() => readText(shop.storages, 'shop/search.yml')).toThrow('ENOENT');
});

test('history compares two revisions, reverts one and rolls a file back', async () => {
  const shop = await serveShop();
  const start = await shop.revision();
  const set = (key, value, message) =>
    shop.query(
      'mutation($path:String!,$value:JSON,$message:String){setProperty(path:$path,value:$value,message:$message){number}}',
      { path: `mollydb://shop/billing?key=${key}`, value, message },
      'release-token',
    );
  await set('server.port', 7005, 'Move off the port of the old ledger');
  await set('invoices.dueDays', 14, 'Shorten the terms');
  await set('invoices.dueDays', 21);
  await shop.set('mollydb://shop/billing?key=db.password', 'tr0ub4dor');

  const page = await open(shop.url, 'admin-token', 'history');
  const dialog = page.getByRole('dialog');
  await shows(page.getByRole('main'), 'Shorten the terms', 'release', 'http://billing:7005');
  expect(await everythingIn(page)).not.toMatch(/tr0ub4dor|correct-horse/);
  await inspect(page, 'history');
  for (const scope of [undefined, 'mollydb://shop/billing']) {
    if (scope) await visit(page, `history?path=${scope}`);
    for (const number of [start + 1, start + 3]) await page.getByLabel(`Compare revision ${number}`).check();
    await shows(dialog, 'invoices.dueDays');
    expect(await dialog.locator('del, ins').allInnerTexts()).toEqual(['30', '21']);
    if (scope) await inspect(page, 'compare');
    await page.keyboard.press('Escape');
    await dialog.waitFor({ state: 'detached' });
  }

  await press(page, `Revert revision ${start + 2}`);
  await shows(dialog, 'conflicts with a later change');
  await press(dialog, 'Cancel');
  await press(page, `Revert revision ${start + 1}`);
  await shows(dialog, 'port: 7002', 'shop/gateway · prod');
  await save(page, 'Revert');
  expect(readText(shop.storages, 'shop/billing.yml')).toMatch(/port: 7002.*dueDays: 21/s);
  await press(page, `Roll back to here: revision ${start + 1}`);
  await shows(dialog, 'dueDays: 30');
  expect(await everythingIn(page)).not.toMatch(/tr0ub4dor|correct-horse/);
  await save(page, 'Roll back');
  expect(readText(shop.storages, 'shop/billing.yml')).toBe(BILLING.replace('7002', '7005'));
});

test('a writer of one file is offered only that layer, and is signed out when its token is removed', async () => {
  const shop = await serveShop();
  await shop.set('mollydb://shop/accounts?key=server.port', 7011);
  const page = await open(shop.url, 'release-token', 'application/shop/billing');
  const panel = page.getByRole('complementary');
  await press(page, 'Add a key');
  await page.getByRole('dialog').getByLabel('Key').fill('invoices.footer');
  await press(page, 'Continue');
  await press(panel, 'Set');
  await page.keyboard.type('Thank you\n');
  await save(page);
  await shows(cellOf(page, 'invoices.footer', 'prod'), 'Thank you');

  await cellOf(page, 'payments.provider', 'prod').click();
  await press(page.getByRole('complementary', { name: 'payments.provider' }), 'Edit');
  await shows(panel, 'billing-prod is stronger');
  expect(await page.locator('.choice code').allInnerTexts()).toEqual(['billing.yml']);
  await press(panel, 'Remove');
  await shows(page.getByRole('dialog'), '2 configs would change');
  await save(page);
  expect(readText(shop.storages, 'shop/billing.yml')).toBe(
    BILLING.replace('  provider: sandbox\n', '').replace('pdf: false\n', 'pdf: false\n  footer: Thank you\n'),
  );
  await follow(page.getByRole('navigation', { name: 'Screens' }), 'History');
  await page.locator('.revision', { hasText: 'sandbox' }).first().getByText('Revert').waitFor();
  expect(await page.locator('.revision', { hasText: '7011' }).getByText('Revert').count()).toBe(0);

  fs.writeFileSync(shop.tokens, '- { name: admin, token: admin-token, admin: true }\n');
  await shows(page.getByRole('main'), 'no longer knows your token');
});

test('parts and .env layers are written as they spell a key, and broken files are not written over', async () => {
  const parts = 'size: 1\n---\nspring.config.activate.on-profile: prod\nsize: 2\npin: !sensitive "4711"\n';
  const files = { 'shop/cart.yml': `url: \${host}\nhost: a\n${parts}`, 'shop/cart-staging.env': 'SIZE=5\n' };
  const shop = await serveShop({ files: { ...files, 'shop/cart-dev.yml': 'size: [' } });
  const page = await open(shop.url, 'admin-token', 'application/shop/cart');
  const main = page.getByRole('main');
  await preview(page, 'size', 'prod', '3', 'cart@prod');
  await shows(page.getByRole('dialog'), 'pin: !sensitive •');
  await save(page);
  await preview(page, 'size', 'staging', '6', 'cart-staging.env');
  await save(page);
  expect(readText(shop.storages, 'shop/cart.yml')).toContain('size: 3');
  expect(readText(shop.storages, 'shop/cart-staging.env')).toBe('SIZE=6\n');
  await follow(page, 'cart@prod');
  await shows(page.locator('.cm-content'), 'pin: !sensitive •');

  await visit(page, 'file/shop/cart-dev?new=yml');
  await shows(main, 'This file has never been read');
  writeFiles(shop.storages, { 'shop/cart.yml': `url: \${host}\n${parts}`, 'shop/accounts.yml': 'server: [' });
  await visit(page, 'file/shop/accounts');
  await shows(main, 'This is its last good version');
  await inspect(page, 'file-broken');
  expect(await offers(page, /Preview|Delete/)).toBe(0);
  await visit(page, 'problems');
  await press(page, 'Accept the files');
  await save(page, 'Accept');
  await shop.serves('mollydb://shop/cart?profiles=prod&key=url', '${host}');
});

test("a roll-out's percentage is written as its .env file spells it", async () => {
  const shop = await serveShop({ files: { 'shop/accounts-next.env': 'MOLLYDB_PERCENT=5\nSERVER_PORT=7011\n' } });
  const page = await open(shop.url, 'admin-token', 'rollouts');
  const card = page.getByRole('region', { name: 'shop/accounts-next' });
  await card.getByLabel('Percentage of').fill('50');
  await press(card, 'Preview');
  await save(page);
  expect(readText(shop.storages, 'shop/accounts-next.env')).toBe('MOLLYDB_PERCENT=50\nSERVER_PORT=7011\n');
});
