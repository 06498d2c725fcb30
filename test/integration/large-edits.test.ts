import { expect, onTestFinished, test } from 'vitest';
import { Parser } from '../../src/database/intake/parser.js';
import { Reader } from '../../src/database/intake/reader.js';
import { readFile } from '../../src/formats/read.js';
import { DEFAULT_LIMITS } from '../../src/model/limits.js';

test("an edit in the parser's thread reads as the new bytes do, whichever version it started from", async () => {
  const parser = new Parser(DEFAULT_LIMITS);
  onTestFinished(() => parser.close());
  const keys = Array.from({ length: 6500 }, (_, i) => `key${i}: some-value-${i}\n`).join('');
  const served = Buffer.from(`${keys}---\nspring.config.activate.on-profile: prod\nkey0: other\n`);
  expect(served.length).toBeGreaterThan(128 * 1024);
  const { hash, reading } = await new Reader(parser).read('a.yml', served);
  const reader = new Reader(parser, undefined, new Map([['a.yml', { hash, reading, errors: [], revision: 1 }]]));
  async function edited(bytes, key, value, profile = undefined) {
    const result = await reader.edit('a.yml', bytes, { profile, key, value });
    expect(result.reading).toEqual(readFile('a.yml', result.bytes, DEFAULT_LIMITS).reading);
    return result.bytes;
  }

  // The second edit of one write starts from bytes that are not served.
  await edited(await edited(served, 'key10', 'first'), 'key4500', 'second');
  await edited(served, 'key2500', undefined);
  await edited(served, 'key0', 'third', 'prod');
});
