import path from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT } from '../support/pages.js';
import { background } from '../support/process.js';
import { until } from '../support/wait.js';

const start = (port) => background(process.execPath, [path.join(PROJECT, 'hooks/receiver.mjs'), port]);

test('the sample receiver says in one line that its port is in use, or is no port', async () => {
  const first = start('0');
  const [, port] = await until('its address', () => /:(\d+)\n/.exec(first.printed.stdout));
  for (const [given, why] of [
    [port, 'in use'],
    ['http', 'BAD_PORT'],
  ]) {
    const { exited, printed } = start(given);
    expect(await exited).toBe(1);
    expect(printed.stderr).toMatch(new RegExp(`^Can't listen on 127.0.0.1:${given}: .*${why}.*\\n$`));
  }
});
