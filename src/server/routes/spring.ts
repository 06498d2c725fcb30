import { hash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Member } from '../../cluster/member.js';
import { DEFAULT } from '../../configs/layout.js';
import type { Instance } from '../../configs/rollout.js';
import { MollyError } from '../../model/errors.js';
import { decode, quote, splitProfiles } from '../../model/path.js';
import { describeProblem } from '../../model/problem.js';
import type { FormatName } from '../../model/reading.js';
import { readerOf } from '../graphql/configs.js';
import { type Exchange, READING, type Route } from '../route.js';
import { type ConfigRequest, viewConfig } from '../view/configs.js';
import { View } from '../view/view.js';
import type { ViewedConfig } from '../view/viewed-config.js';
import { mergedFile, propertySources } from './spring-bodies.js';

const PREFIX = '/spring/';
const V2 = 'application/vnd.spring-cloud.config-server.v2+json';
const FILE = /^(.+)-([^-]+)\.(yml|yaml|properties|json)$/;
const FORMATS: Readonly<Record<string, FormatName>> = { json: 'JSON', properties: 'PROPERTIES' };

/** What a URL asks for: a merged file, or else an environment. */
interface Asked extends ConfigRequest {
  readonly format: FormatName | undefined;
  readonly keepLocal: boolean;
  readonly type: string;
  /** An environment's JSON up to its version. */
  readonly opening: string;
}

/** All of a reply that does not change with the revision. */
interface Body {
  readonly bytes: Buffer;
  readonly tag: string;
}

/** Spring writes a slash in a name as `(_)`. */
const unescapeName = (text: string): string => decode(text).replaceAll('(_)', '/');

/** The labels are `a=1,b=2`, or a JSON object. */
function instanceIn({ headers }: IncomingMessage): Instance | undefined {
  const [id, text] = [headers['mollydb-instance'], headers['mollydb-labels']].map((value) => value?.toString().trim());
  if (!id && !text) return undefined;
  try {
    const pairs = text?.startsWith('{')
      ? Object.entries(JSON.parse(text) as object)
      : splitProfiles(text ?? '').map(pairOf);
    return readerOf(id || undefined, Object.fromEntries(pairs));
  } catch (error) {
    if (error instanceof MollyError) throw error;
    throw new MollyError('BAD_INPUT', 'Write the header mollydb-labels as NAME=VALUE, with commas between.');
  }
}

function pairOf(text: string): [string, string] {
  const at = text.indexOf('=');
  if (at < 1) throw new SyntaxError('no name');
  return [decode(text.slice(0, at).trim()), decode(text.slice(at + 1).trim())];
}

function askedBy({ request, path }: Exchange): Asked {
  const [storage = '', ...rest] = path.slice(PREFIX.length).split('/').filter(Boolean).map(unescapeName);
  const file = rest.length <= 2 ? FILE.exec(rest.at(-1) ?? '') : null;
  const [name, listed, label = null, ...beyond] = file ? file.slice(1, 3) : rest;
  if (!name || !listed || beyond.length > 0) {
    const message = `Ask for ${PREFIX}STORAGE/APPLICATION/PROFILES[/LABEL], or for APPLICATION-PROFILES.yml, .properties or .json.`;
    throw new MollyError('NOT_FOUND', message);
  }
  const profiles = splitProfiles(listed);
  const config = { storage, documents: splitProfiles(name), profiles, instance: instanceIn(request) };
  if (!file) {
    const type = request.headers.accept?.includes(V2) ? V2 : 'application/json';
    const opening = `${JSON.stringify({ name, profiles, label }).slice(0, -1)},"version":"`;
    return { ...config, format: undefined, keepLocal: true, type, opening };
  }
  const format = FORMATS[file[3] ?? ''] ?? 'YAML';
  const keepLocal = new URLSearchParams(request.url?.slice(path.length)).get('resolvePlaceholders') === 'false';
  const type = `${format === 'JSON' ? 'application/json' : 'text/plain'}; charset=utf-8`;
  return { ...config, format, keepLocal, type, opening: '' };
}

/** A client asks for `default` before it knows its profiles, and must be able to go on from there. */
const isFirstFetch = ({ format, profiles }: Asked): boolean => !format && profiles.join() === DEFAULT;

function configFor(view: View, asked: Asked): ViewedConfig | undefined {
  const { storage, documents } = asked;
  const { read } = view.rights;
  if (!read.reaches(storage) || !view.keep((catalog) => catalog.shelf(storage) !== undefined))
    throw new MollyError('NOT_FOUND', `There is no storage ${quote(storage)}.`);
  let viewed: ViewedConfig | undefined;
  try {
    viewed = viewConfig(view, asked);
  } catch (error) {
    const isForOthers = documents.every((name) => read.namesConfigOf(storage, name));
    if (!(error instanceof MollyError && error.code === 'FORBIDDEN' && isForOthers && isFirstFetch(asked))) throw error;
  }
  const isLenient = isFirstFetch(asked) && !viewed?.config.isKept;
  const gaps = viewed?.config.gaps.filter(({ code }) => !isLenient || code !== 'PLACEHOLDER_LEFT') ?? [];
  if (!viewed || gaps.length === 0) return viewed;
  const { path } = viewed.config;
  const [shown] = view.problems(gaps.map((gap) => ({ ...gap, config: path })));
  const why = shown ? ` ${describeProblem(shown)}` : '';
  throw new MollyError('UNAVAILABLE', `${path} is broken, and has no last good version.${why}`);
}

const bodies = new WeakMap<ViewedConfig, Map<string, Body>>();

function bodyOf(view: View, viewed: ViewedConfig | undefined, { format, keepLocal, type }: Asked): Body {
  const id = `${format}${keepLocal}${type}`;
  const known = viewed && bodies.get(viewed)?.get(id);
  if (known) return known;
  const text = format
    ? mergedFile(view, viewed, format, keepLocal)
    : `","state":null,"propertySources":${viewed ? propertySources(view, viewed, type === V2) : '[]'}}`;
  const body = { bytes: Buffer.from(text), tag: `W/"${hash('sha256', text, 'base64url').slice(0, 22)}"` };
  if (viewed) bodies.set(viewed, (bodies.get(viewed) ?? new Map<string, Body>()).set(id, body));
  return body;
}

function answer({ database: { catalog }, instances }: Member, exchange: Exchange): void {
  const { request, response, session } = exchange;
  const view = new View(catalog, session.rights);
  const asked = askedBy(exchange);
  const viewed = configFor(view, asked);
  const { bytes, tag } = bodyOf(view, viewed, asked);
  const { revision } = catalog;
  const { storage, documents, profiles, instance } = asked;
  if (viewed && instance?.id !== undefined) {
    const identity = { id: instance.id, labels: instance.labels ?? {} };
    instances.noteFetch(session.rights.grant, {
      storage,
      documents,
      profiles,
      instance: identity,
      revision,
      version: viewed.version,
    });
  }
  const headers = { etag: tag, 'cache-control': 'private, no-cache' };
  if (request.headers['if-none-match']?.includes(tag.slice(2))) {
    response.writeHead(304, headers).end();
    return;
  }
  const body = asked.format ? bytes : Buffer.concat([Buffer.from(asked.opening + revision), bytes]);
  const typing = { 'content-type': asked.type, 'content-length': body.length, 'x-content-type-options': 'nosniff' };
  response.writeHead(200, { ...headers, ...typing }).end(body);
}

/** Spring Cloud Config's protocol, with each storage as one server. */
export function springRoute(member: Member): Route {
  return {
    name: 'spring',
    methods: READING,
    matches: (path) => path.startsWith(PREFIX),
    handle: (exchange) => answer(member, exchange),
  };
}
