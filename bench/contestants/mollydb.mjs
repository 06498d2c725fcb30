import assert from 'node:assert/strict';
import path from 'node:path';
import { generateIdentity } from 'age-encryption';
import { Arrivals } from '../load/arrivals.mjs';
import { listenByHttp } from '../load/listeners.mjs';
import { fileOf, newDirectory, peerScript, scratch, startBeside, startPinned } from '../processes.mjs';
import { post } from './requests.mjs';

const BIN = path.join(import.meta.dirname, '../../dist/cli/main.js');
/** Such as --cpu-prof. */
const NODE_FLAGS = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];

/** The age identity of every journal in this run, or none. */
export const identities = [];
export const encryptJournals = async () => identities.push(await generateIdentity());

export const runCommand = (...args) => startPinned(process.execPath, [...NODE_FLAGS, BIN, ...args]).result();

export async function startMollydb({ data = newDirectory(), args = [], token = undefined, isBeside = false } = {}) {
  const flags = ['--expose-gc', '--import', peerScript('heap.mjs'), ...NODE_FLAGS];
  const settings = [
    ...['--port', '0', '--data', data, '--root', scratch, ...args],
    ...(token ? ['--token', token] : []),
    ...identities.flatMap((identity) => ['--age-key', fileOf(identity)]),
  ];
  const server = (isBeside ? startBeside : startPinned)(process.execPath, [...flags, BIN, 'serve', ...settings]);
  const url = await server.printed('ready at (\\S+)');
  const login = token ? { authorization: `Bearer ${token}` } : {};
  let heaps = 0;
  async function query(text, variables = undefined) {
    const { data: answer, errors } = await post(`${url}/graphql`, { query: text, variables }, login);
    if (errors) throw new Error(errors[0].message);
    return answer;
  }
  const get = async (at) => (await query('query($at:String){property(path:$at){value}}', { at })).property?.value;
  const listen = (body, onEvent) =>
    listenByHttp(url, { route: '/graphql', body, headers: { ...login, accept: 'text/event-stream' } }, onEvent);
  return {
    ...server,
    url,
    data,
    query,
    get,
    listen,
    expect: async (at, value) => assert.equal(await get(at), value),
    register: async (name, dir) =>
      (await query('mutation($name:String!,$dir:String!){register(name:$name,path:$dir){len}}', { name, dir })).register
        .len,
    set: async (at, value) =>
      (await query('mutation($at:String!,$value:JSON){setProperty(path:$at,value:$value){number}}', { at, value }))
        .setProperty.number,
    addHook: (uri, at) => query('mutation($uri:String!,$at:String!){addRestHook(uri:$uri,path:$at)}', { uri, at }),
    async subscribe(at) {
      const arrivals = new Arrivals();
      await listen({ query: `subscription{changes(path:"${at}"){number changes{path value}}}` }, arrivals.receiver());
      return arrivals;
    },
    async heap() {
      server.child.kill('SIGUSR2');
      return Number(await server.printed('heap (\\d+)\\n', ++heaps));
    },
  };
}
