import assert from 'node:assert/strict';
import fs from 'node:fs';
import { RANGE, rangeOf } from '../contestants/etcd.mjs';
import { quantile } from '../figures.mjs';
import { fileOf, startBeside } from '../processes.mjs';
import { CONNECTIONS } from './wrk.mjs';

/**
 * Answers a function that has h2load read one key of etcd, which is all that it can: it sends a single body. As many
 * requests are in flight as wrk has, on a connection each or, if `isMultiplexed`, all on one.
 */
export function grpcLoad(etcd, [key, value], { seconds, isMultiplexed = false }) {
  const flags = [
    ...(isMultiplexed ? ['-c1', `-m${CONNECTIONS}`] : [`-c${CONNECTIONS}`, '-m1']),
    ...['-D', `${seconds}`, '-d', fileOf(rangeOf(key))],
    ...['-H', 'content-type: application/grpc', '-H', 'te: trailers'],
  ];
  return async () => {
    const [length, before, log] = [await etcd.expect(key, value), await etcd.rangesAnswered(), fileOf('')];
    const { output } = await startBeside('h2load', [...flags, '--log-file', log, etcd.url + RANGE]).result();
    const number = (pattern) => Number(pattern.exec(output)?.[1]);
    const replies = number(/(\d+) succeeded, 0 failed, 0 errored/);
    // gRPC's errors have the status 200 too, so etcd's own count and the bytes tell that these were values.
    assert.ok(replies > 0 && (await etcd.rangesAnswered()) - before >= replies, `etcd did not answer:\n${output}`);
    assert.ok(number(/\((\d+)\) data/) >= replies * length, `etcd's replies were too short:\n${output}`);
    const lines = fs.readFileSync(log, 'utf8').trim().split('\n');
    const waits = lines.map((line) => Number(line.split('\t')[2]) / 1000);
    return { rate: number(/([\d.]+) req\/s/), p99: quantile(waits, 0.99) };
  };
}
