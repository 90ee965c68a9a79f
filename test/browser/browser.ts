import { existsSync } from 'node:fs';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';

export const MARKUP = '<img src=x onerror=alert(1)>';
export const NO_RETRY = { retry: { delays: [] } };

const USUAL_PLACES = [
  '/usr/bin/chromium',
  '/usr/bin/chromium-browser',
  '/usr/bin/google-chrome',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
];

function findBrowser() {
  const places = process.env.CHROMIUM_BIN ? [process.env.CHROMIUM_BIN] : USUAL_PLACES;
  const found = places.find((place) => existsSync(place));
  if (found) return found;
  throw new Error(`No browser at ${places.join(', ')}. Install Chromium, or set CHROMIUM_BIN to its path.`);
}

/** Returns a way to open the console. A script error, a CSP violation or a request elsewhere fails the test. */
export function useConsole(engine) {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findBrowser() });
  });
  afterAll(() => browser?.close());

  return async function open(hash, { key = engine.env.HOOKWRIGHT_ADMIN_KEY, ...options } = {}) {
    const context = await browser.newContext({
      permissions: ['clipboard-read', 'clipboard-write'],
      ...options,
    });
    context.setDefaultTimeout(30_000);
    const page = await context.newPage();
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (line) => /Content Security|Trusted/i.test(line.text()) && faults.push(line.text()));
    page.on('request', (request) => request.url().startsWith(engine.url) || faults.push(request.url()));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    if (key) {
      await page.goto(`${engine.url}/#token=${key}`);
      await page.getByRole('navigation', { name: 'Sections' }).waitFor();
    }
    if (hash) await page.goto(`${engine.url}/#${hash}`);
    return page;
  };
}

export const button = (within, name) => within.getByRole('button', { name, exact: true });
export const field = (within, name) => within.getByLabel(name, { exact: true });
export const card = (page, name) => page.getByRole('region', { name, exact: true });
export const codeIn = (within, name) => within.getByRole('figure', { name, exact: true }).locator('pre');
export const expectText = (locator) => expect.poll(() => locator.innerText());
export const expectStatus = (page) => expectText(page.locator('.page-header .status'));

/** Opens a dialog, fills its fields by label and submits it. */
export async function submitDialog(page, opener, submit, values = {}) {
  await button(page, opener).click();
  const dialog = page.getByRole('dialog');
  for (const [label, value] of Object.entries(values)) await field(dialog, label).fill(value);
  await button(dialog, submit).click();
  return dialog;
}
