import axe from 'axe-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium, photograph } from './browser.js';

export const DESKTOP = { width: 1360, height: 850 };
const PHONE = { width: 390, height: 800 };

/** Gives a test file a browser, and answers the way to open the console in it. */
export function useConsole() {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  /** The test fails if the page throws, breaks its policy, or asks another origin for anything. */
  return async function open(url, token, route = '') {
    const context = await browser.newContext({ viewport: DESKTOP, reducedMotion: 'reduce' });
    const page = await context.newPage();
    const faults = [];
    page.setDefaultTimeout(20_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on(
      'console',
      (message) => /Content.Security.Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    );
    page.on(
      'request',
      (request) => /^http/.test(request.url()) && !request.url().startsWith(url) && faults.push(request.url()),
    );
    onTestFinished(async ({ task }) => {
      if (task.result?.state === 'fail') await photograph(page, `failed ${task.name.slice(0, 30)}.png`);
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(`${url}/ui${route && `/#/${route}`}`);
    if (token) await signIn(page, token);
    return page;
  };
}

export async function signIn(page, token) {
  await page.getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
}

export const visit = (page, route) => page.evaluate((hash) => location.assign(hash), `#/${route}`);
export const press = (within, name) => within.getByRole('button', { name, exact: true }).click();
export const follow = (within, name) => within.getByRole('link', { name, exact: true }).click();
export const offers = (within, name) => within.getByRole('button', { name }).count();

/** Waits until an element's text holds each of these. */
export async function shows(locator, ...texts) {
  for (const text of texts) await expect.poll(() => locator.innerText(), { timeout: 20_000 }).toContain(text);
}

const ENVIRONMENTS = ['dev', 'staging', 'prod'];
export const cellOf = (page, key, environment) =>
  page.locator(`.matrix tr:has(th[title="${key}"]) td`).nth(ENVIRONMENTS.indexOf(environment));

/** All that the page holds, the editor's shadow root and its fields included. */
export const everythingIn = (page) =>
  page.evaluate(() =>
    [
      document.body.innerHTML,
      document.querySelector('.editor')?.shadowRoot.innerHTML,
      ...[...document.querySelectorAll('input, textarea')].map((field) => field.value),
    ].join('\n'),
  );

const LOOKS = {
  light: ['light', DESKTOP, undefined],
  dark: ['dark', DESKTOP, ['color-contrast']],
  phone: ['light', PHONE, []],
};

/** Checks a screen with axe-core in both themes, and that it fits a phone. */
export async function inspect(page, name) {
  await page.locator('.loading').first().waitFor({ state: 'detached' });
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  for (const [look, [colorScheme, viewport, runOnly]] of Object.entries(LOOKS)) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    await page.locator(`html[data-theme=${colorScheme}]`).waitFor();
    await photograph(page, `${name}-${look}.png`);
    const faults = await page.evaluate(async (runOnly) => {
      const options = { runOnly, preload: false, resultTypes: ['violations'] };
      const { violations } = runOnly?.length === 0 ? { violations: [] } : await window.axe.run(options);
      const tooWide = [...document.querySelectorAll('html, main, dialog')].filter(
        (box) => box.scrollWidth > box.clientWidth,
      );
      return [
        ...violations
          .filter(({ impact }) => impact === 'serious' || impact === 'critical')
          .flatMap(({ id, nodes }) => nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`)),
        ...tooWide.map(({ tagName }) => `${tagName} scrolls sideways`),
      ];
    }, runOnly);
    expect.soft(faults, `${name}, ${look}`).toEqual([]);
  }
  await page.setViewportSize(DESKTOP);
}
