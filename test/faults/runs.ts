import { setTimeout as sleep } from 'node:timers/promises';
import { query } from '../integration/support/postgres.js';
import { until } from '../support/wait.js';
import { describeRecord, startClients } from './clients.js';
import { createNode } from './node.js';
import { createWorld, GROUP, randomOf } from './world.js';

const flagsOf = (world) => ['--storages', world.root, '--hook-timeout-seconds', '0.5'];

/** One server, killed at random moments: while it works, while it starts, and between two renames of one write. */
export async function runAlone({ kills, seed, flags = [] }) {
  const [random, world] = [randomOf(seed), createWorld()];
  const node = await createNode([...flagsOf(world), ...flags]);
  node.start();
  await node.ready();
  const { record, finish } = await startClients(world, [node], seed);
  const counts = { seed, kills: 0, killsWhileStarting: 0, killsThatSplitAWrite: 0 };
  const kill = async () => {
    await node.kill();
    counts.kills++;
    const versions = world.versionsOnDisk();
    if (new Set(GROUP.map((document) => versions[document])).size > 1) counts.killsThatSplitAWrite++;
  };

  for (let round = 0, isDoomed = false; counts.kills < kills || isDoomed; round++) {
    await (isDoomed ? node.exited : sleep(100 + random() * 900));
    await kill();
    // A doomed server may die before it has looked, while it finishes a write, and the next edit would overwrite this one.
    isDoomed = round % 4 === 0 && counts.kills < kills;
    if (!isDoomed) record.owed.push(world.editOffline());
    if (round % 10 === 5) {
      node.start();
      await sleep(random() * 1500);
      await node.kill();
      counts.kills++;
      counts.killsWhileStarting++;
    }
    node.start(
      isDoomed
        ? { write: 1 + Math.floor(random() * 8), rename: 2 + Math.floor(random() * (GROUP.length - 1)) }
        : undefined,
    );
    await node.ready();
  }
  const finished = await finish();
  return { record: finished, counts: { ...counts, ...describeRecord(finished) } };
}

/** Three nodes on one PostgreSQL. Each kind of fault comes once in every round, in a random order. */
export async function runCluster({ faults, seed, postgres, flags = [] }) {
  const [random, world] = [randomOf(seed), createWorld()];
  const database = await postgres.createDatabase();
  const args = [...flagsOf(world), ...flags, '--database', database];
  const nodes = [await createNode(args), await createNode(args), await createNode(args)];
  for (const node of nodes) node.start();
  await Promise.all(nodes.map((node) => node.ready()));
  await until('the storages', async () => (await nodes[0].ask('{storageList{name}}'))?.storageList.length === 3);
  const { record, finish } = await startClients(world, nodes, seed);
  const takeovers = { afterDeath: [], afterHang: [] };

  const leaderAmong = (among) =>
    until(
      'a leader',
      async () => {
        await sleep(40);
        const leads = await Promise.all(among.map((node) => node.isLeader()));
        return among[leads.indexOf(true)];
      },
      90_000,
    );
  async function awaitSuccessor(leader, times) {
    const since = performance.now();
    const offline = world.editOffline();
    const successor = await leaderAmong(nodes.filter((node) => node !== leader));
    times.push(Math.round(performance.now() - since));
    await until('the edit', () => successor.ask('mutation{refresh(name:"s")}'), 60_000);
    record.owed.push(offline);
  }
  async function restart(node, meanwhile) {
    await node.kill();
    await meanwhile();
    node.start();
    await node.ready();
  }
  async function pause(node, meanwhile) {
    node.signal('SIGSTOP');
    await meanwhile();
    node.signal('SIGCONT');
  }
  const aWhile = () => sleep(random() * 2000);
  const followerOf = (leader) => random.pick(nodes.filter((node) => node !== leader));
  const withoutPostgres = (mode) => () => postgres.stop(mode).then(aWhile).then(postgres.start);
  const KINDS = {
    'leader killed': (leader) => restart(leader, () => awaitSuccessor(leader, takeovers.afterDeath)),
    'leader hung': (leader) => pause(leader, () => awaitSuccessor(leader, takeovers.afterHang)),
    'leader paused briefly': (leader) => pause(leader, aWhile),
    'follower killed': (leader) => restart(followerOf(leader), aWhile),
    'follower paused': (leader) => pause(followerOf(leader), aWhile),
    'PostgreSQL restarted': withoutPostgres('fast'),
    'PostgreSQL crashed': withoutPostgres('immediate'),
  };

  const counts = { seed, faults };
  for (let done = 0, round = []; done < faults; done++) {
    if (round.length === 0)
      round = Object.keys(KINDS)
        .map((kind) => [random(), kind])
        .sort(([a], [b]) => a - b);
    const [, kind] = round.pop();
    await sleep(500 + random() * 1000);
    await leaderAmong(nodes)
      .then(KINDS[kind])
      .catch(async (cause) => {
        const sessions = await query(
          database,
          "SELECT state, wait_event, now() - state_change AS age, left(query, 80) AS query FROM pg_stat_activity WHERE application_name = 'mollydb'",
        );
        throw new Error(
          `in fault ${done}, ${kind}:\n${JSON.stringify(sessions)}\n${nodes.map((node) => node.log().slice(-1500)).join('\n')}`,
          { cause },
        );
      });
    counts[kind] = (counts[kind] ?? 0) + 1;
  }
  const finished = await finish();
  return { record: finished, counts: { ...counts, ...describeRecord(finished), takeoverMs: takeovers } };
}
