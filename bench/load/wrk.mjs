import assert from 'node:assert/strict';
import path from 'node:path';
import { requestText } from '../contestants/requests.mjs';
import { fileOf, startBeside } from '../processes.mjs';

const SCRIPT = path.join(import.meta.dirname, 'requests.lua');
export const CONNECTIONS = 32;

/** Answers a function that runs wrk once, and fails if any reply is wrong. `pattern` is one of Lua's. */
export function httpLoad(
  url,
  requests,
  { seconds, pattern, leastLength = 0, status = 200, connections = CONNECTIONS },
) {
  const file = fileOf(requests.map((request) => `${requestText(url, request)}\f`).join(''));
  const flags = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '60s', '-s', SCRIPT];
  return async () => {
    const { output } = await startBeside('wrk', [...flags, url, '--', file, status, pattern, leastLength]).result();
    const result = JSON.parse(output.trim().split('\n').at(-1));
    assert.equal(result.faults, 0, `${url} gave wrong replies`);
    return result;
  };
}
