import fs from 'node:fs';
import path from 'node:path';
import { chromium } from 'playwright-core';

const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-proxy-server',
];
/** rebound.test is a name that a page's owner has pointed at this machine. No other name resolves. */
const RESOLVING = '--host-resolver-rules=MAP rebound.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';

/** The Chromium on the PATH, kept off the network. */
export function launchChromium() {
  const executablePath = process.env.PATH.split(path.delimiter)
    .map((folder) => path.join(folder, 'chromium'))
    .find((file) => fs.existsSync(file));
  if (!executablePath) throw new Error('These tests need chromium on the PATH. Run: apt-get install chromium');
  return chromium.launch({ executablePath, args: [...QUIET, RESOLVING] });
}

/** SCREENSHOTS names a directory to keep pictures in. */
export const photograph = (page, name) =>
  process.env.SCREENSHOTS && page.screenshot({ path: path.join(process.env.SCREENSHOTS, name) });
