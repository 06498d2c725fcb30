import { expect, test } from 'vitest';
import { writeFiles } from '../support/files.js';
import { receiver } from '../support/receiver.js';
import { serve } from '../support/server.js';
import {
  cellOf,
  everythingIn,
  follow,
  inspect,
  offers,
  press,
  shows,
  signIn,
  useConsole,
  visit,
} from './support/console.js';
import { SECRETS, serveShop } from './support/shop.js';

const open = useConsole();

const HOST = 'mollydb://infra/postgres?key=primary.host';
const BROKEN_STAGING = { 'shop/billing-staging.yml': 'db:\n  pool:\n    max: ${mollydb://infra/postgres?key=pool}\n' };

async function expectNoSecret(page) {
  const held = await everythingIn(page);
  for (const secret of SECRETS) expect(held).not.toContain(secret);
}

/** Reports an instance of billing in prod, which runs its config as it is now unless `report` says otherwise. */
async function runInstance(shop, instance, labels, report = () => ({})) {
  const target = { storage: 'shop', document: 'billing', profiles: ['prod'], instance, labels };
  const { config } = await shop.query(
    'query($instance:String,$labels:JSON){config(storage:"shop",document:"billing",profiles:["prod"],instance:$instance,labels:$labels){revision version}}',
    { instance, labels },
  );
  const input = { session: instance, ...target, ...config, ...report(config) };
  await shop.query('mutation($input:InstanceReport!){report(input:$input)}', { input });
}

test('an admin signs in, and sees an application and why a cell has its value', async () => {
  const shop = await serveShop();
  const page = await open(shop.url, 'wrong');
  const main = page.getByRole('main');
  await shows(main, 'does not know this token');
  await inspect(page, 'sign-in');
  await signIn(page, 'admin-token');
  await follow(page, 'billing');

  await shows(cellOf(page, 'db.pool.max', 'prod'), '40', 'overridden');
  await shows(cellOf(page, 'log.format', 'prod'), 'json', 'inherited');
  await shows(cellOf(page, 'db.replica', 'dev'), 'not set');
  await page.getByLabel('Differences only').check();
  await shows(main, '7 of 16 keys');
  await page.reload();
  await shows(main, '7 of 16 keys');
  await page.getByLabel('Differences only').uncheck();

  await expectNoSecret(page);
  await press(page, 'Reveal secrets');
  await shows(cellOf(page, 'db.password', 'prod'), 'battery-staple');
  await press(page, 'Mask secrets');

  await shop.set(HOST, 'pg-3.internal');
  await cellOf(page, 'db.host', 'dev').click();
  const panel = page.getByRole('complementary');
  await shows(
    panel,
    'billing.yml:5',
    `\${${HOST}}`,
    'infra/postgres primary.host',
    'shop/billing · prod',
    'pg-1.internal',
  );
  await cellOf(page, 'db.pool.max', 'prod').click();
  await shows(panel, 'billing-prod.yml:4', 'billing.yml:10');
  await inspect(page, 'application');

  writeFiles(shop.storages, BROKEN_STAGING);
  await press(panel, 'Close');
  await shows(cellOf(page, 'db.pool.max', 'staging'), '20', 'stale');
  await shows(main, 'The last good version is served in staging');
  await inspect(page, 'stale');
  await follow(page, 'Overview');
  await shows(page.locator('.applications li', { hasText: 'billing' }), 'Stale');
  await inspect(page, 'overview');
  await page.getByRole('link', { name: /^Problems/ }).click();
  await shows(main, 'shop/billing-staging.yml:3');
  await inspect(page, 'problems');
  await follow(page.getByRole('navigation', { name: 'Screens' }), 'shop');
  await shows(main, 'mailer.properties');
  await inspect(page, 'storage');
});

test('references are drawn in the order that values flow, and search and the grid work by keyboard', async () => {
  const loop = 'a: ${mollydb://infra/loop?key=b}\nb: ${mollydb://infra/loop?key=a}\n';
  const shop = await serveShop({ files: { 'infra/loop.yml': loop } });
  const page = await open(shop.url, 'admin-token', 'references');
  await page.getByLabel('Storage', { exact: true }).selectOption('infra');
  await page.getByLabel('Within the storage').selectOption('loop');
  await expect.poll(() => page.locator('.node.broken').count(), { timeout: 20_000 }).toBe(2);
  await page.getByLabel('Within the storage').selectOption('postgres');
  const leftOf = async (text) => (await page.locator('.node', { hasText: text }).boundingBox()).x;
  const lefts = [await leftOf('postgresprimary.host'), await leftOf('billingdb.host'), await leftOf('billingdb.url')];
  expect([lefts[0] < lefts[1], lefts[1] < lefts[2]]).toEqual([true, true]);
  await inspect(page, 'references');

  await page.keyboard.press('/');
  await page.getByRole('combobox', { name: /^Search/ }).fill('pass');
  await shows(page.getByRole('dialog'), 'db.password', 'shop/billing-prod');
  await expectNoSecret(page);
  await inspect(page, 'search');
  await page.getByRole('combobox', { name: /^Search/ }).fill('bill');
  await shows(page.getByRole('dialog'), 'http://billing:7002');
  await page.keyboard.press('Enter');
  await cellOf(page, 'db.host', 'dev').getByRole('link').focus();
  for (const key of ['ArrowDown', 'ArrowDown', 'ArrowRight', 'Enter']) await page.keyboard.press(key);
  await shows(page.getByRole('complementary', { name: 'db.pool.max in staging' }), 'billing-staging.yml:3');
  await page.keyboard.press('Escape');
  await shows(page.locator('.matrix a:focus'), '20');
});

test('hooks are paused and resent, instances are listed by state, and a roll-out is widened', async () => {
  const shop = await serveShop();
  const [well, ill] = [await receiver(), await receiver({ answer: (_, response) => response.writeHead(503).end() })];
  for (const { url } of [well, ill]) await shop.createHook({ uri: `${url}/config`, path: 'mollydb://infra' });
  await shop.set(HOST, 'pg-3.internal');
  await well.bodies(1);
  await runInstance(shop, 'billing-1', { region: 'eu' });
  await runInstance(shop, 'billing-2', { region: 'us' }, () => ({ revision: 1, version: 'old' }));
  const error = 'db.host does not answer';
  await runInstance(shop, 'billing-3', { region: 'eu' }, ({ version }) => ({
    version: 'old',
    refused: version,
    error,
  }));

  const page = await open(shop.url, 'admin-token');
  const main = page.getByRole('main');
  await shows(page.getByRole('link', { name: 'Instances behind' }), '2', '1 refused');
  await page.getByRole('link', { name: /Hooks failing 1/ }).click();
  await shows(page.getByRole('region', { name: ill.url }), 'Failing', '503', '1 revision behind');
  await inspect(page, 'hooks');
  const card = page.getByRole('region', { name: well.url });
  await press(card, 'Pause');
  await shows(card, 'Paused');
  await press(card, 'Resend');
  await press(page.getByRole('dialog'), 'Resend');
  const [first, again] = await well.bodies(2);
  expect(again).toEqual(first);

  await follow(page, 'Instances');
  await shows(main, 'billing-1', 'region=us', error);
  await inspect(page, 'instances');
  await page.getByRole('link', { name: /^Behind/ }).click();
  await expect.poll(() => page.locator('tbody .mono').allInnerTexts()).toEqual(['billing-2']);

  await follow(page, 'Roll-outs');
  await shows(main, 'billing-new-pool', '25%', 'region == eu');
  await page.getByLabel('Percentage of').fill('100');
  await inspect(page, 'rollouts');
  await press(page, 'Preview');
  await press(page, 'Save');
  await shows(main, '100%', '2 instances');
});

test('a scoped reader sees its own part on every screen, and is offered no change', async () => {
  const shop = await serveShop();
  await shop.set('mollydb://shop/billing?key=db.password', 'correct-horse-2');
  await shop.set('mollydb://shop/accounts?key=server.port', 7011);
  await runInstance(shop, 'billing-1', { region: 'eu' });
  const page = await open(shop.url, 'reader-token');
  const screens = {
    '': 'billing',
    'storage/shop': 'billing-prod.yml',
    'application/shop/billing?env=prod&key=db.password': 'billing-prod.yml:2',
    'file/shop/billing': 'its keys are shown in place of its text',
    'file/shop/billing-staging': 'Read-only',
    history: 'db.password',
    'references?path=mollydb://shop/billing': 'db.url',
    problems: 'Problems',
    instances: 'billing-1',
    rollouts: '25%',
  };
  for (const [route, text] of Object.entries(screens)) {
    await visit(page, route);
    await shows(page.getByRole('main'), text);
    await page.locator('.loading').first().waitFor({ state: 'detached' });
    await expectNoSecret(page);
    expect(await page.locator('body').innerText(), route).not.toMatch(/accounts|gateway|Hooks/);
    expect(await offers(page, /Edit|Add|New|Preview|Revert|Roll back|Delete|Reveal|Read again/), route).toBe(0);
    expect(await page.getByRole('alert').count(), route).toBe(0);
    if (route === 'file/shop/billing') await inspect(page, 'file-keys');
  }

  await press(page, 'Sign out');
  await signIn(page, 'service-token');
  await visit(page, 'application/shop/billing?env=prod&key=db.pool.max');
  await shows(page.getByRole('complementary'), '40');
  expect(await page.locator('.matrix thead th').allInnerTexts()).toEqual(['Key', 'prod']);
});

test('a server with no storage and no token says how to add one', async () => {
  const server = await serve();
  const page = await open(server.url);
  await shows(page.getByRole('main'), 'mollydb register');
  await inspect(page, 'empty');
});
