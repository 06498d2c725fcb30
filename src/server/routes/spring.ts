import { hash } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Member } from '../../cluster/member.js';
import type { Instance } from '../../configs/rollout.js';
import { MollyError } from '../../model/errors.js';
import { decode, splitProfiles } from '../../model/path.js';
import type { FormatName } from '../../model/reading.js';
import { readerOf } from '../graphql/configs.js';
import { pieceOf, type Reply, ReplyCache, sendReply } from '../reply-cache.js';
import { type Exchange, READING, type Route } from '../route.js';
import type { ConfigRequest } from '../view/configs.js';
import { View } from '../view/view.js';
import type { ViewedConfig } from '../view/viewed-config.js';
import { mergedFile } from './spring-bodies.js';
import { type Choice, chooseSources, wholeConfig } from './spring-choice.js';
import { propertySources } from './spring-sources.js';

const PREFIX = '/spring/';
/** Spring Boot's client asks for this type. */
const V2 = 'application/vnd.spring-cloud.config-server.v2+json';
const FILE = /^(.+)-([^-]+)\.(yml|yaml|properties|json)$/;
const MOST_BODIES = 16;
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

const bodies = new WeakMap<ViewedConfig, Map<string, Body>>();

function bodyOf(view: View, choice: Choice, { format, keepLocal, type, profiles }: Asked): Body {
  const { viewed, isHeld, refusal } = choice;
  const id = JSON.stringify([format, keepLocal, type, profiles, isHeld]);
  const kept = viewed && refusal === undefined ? (bodies.get(viewed) ?? new Map<string, Body>()) : undefined;
  const known = kept?.get(id);
  if (known) return known;
  const text = format
    ? mergedFile(view, viewed, format, keepLocal)
    : `","state":null,"propertySources":${propertySources(view, choice, { profiles, isBoot: type === V2 })}}`;
  const body = { bytes: Buffer.from(text), tag: `W/"${hash('sha256', text, 'base64url').slice(0, 22)}"` };
  if (viewed && kept && kept.size < MOST_BODIES) bodies.set(viewed, kept.set(id, body));
  return body;
}

interface Answer extends Reply {
  readonly type: string;
  readonly tag: string;
}

function answerTo({ database: { catalog }, instances }: Member, exchange: Exchange): Answer {
  const { rights } = exchange.session;
  const view = new View(catalog, rights);
  const asked = askedBy(exchange);
  const { storage, documents, instance, format, type, opening } = asked;
  const choice = format ? { viewed: wholeConfig(view, asked) } : chooseSources(view, asked, type === V2);
  const { viewed, refusal }: Choice = choice;
  const { bytes, tag } = bodyOf(view, choice, asked);
  if (viewed && refusal === undefined && instance?.id !== undefined) {
    instances.noteFetch(rights.grant, {
      storage,
      documents,
      profiles: splitProfiles(viewed.config.profiles),
      instance: { id: instance.id, labels: instance.labels ?? {} },
      revision: catalog.revision,
      version: viewed.version,
    });
  }
  return { view, pieces: format ? [bytes] : [pieceOf(opening), bytes], type, tag };
}

function send({ request, response }: Exchange, answer: Answer, revision: number): void {
  const { tag, type } = answer;
  const headers = ['etag', tag, 'cache-control', 'private, no-cache'];
  if (request.headers['if-none-match']?.includes(tag.slice(2))) {
    response.writeHead(304, headers).end();
    return;
  }
  headers.push('content-type', type, 'x-content-type-options', 'nosniff');
  sendReply(response, headers, answer, revision);
}

/** Spring Cloud Config's protocol, with each storage as one server. */
export function springRoute(member: Member): Route {
  const { catalog } = member.database;
  const answers = new ReplyCache<Answer>(catalog);

  function keptAnswerTo(exchange: Exchange): Answer {
    const { headers, url } = exchange.request;
    // An instance has roll-outs of its own, and each of its fetches is noted.
    if (headers['mollydb-instance'] || headers['mollydb-labels']) return answerTo(member, exchange);
    const { rights } = exchange.session;
    const key = `${rights.grant.name}\n${headers.accept}\n${url}`;
    const kept = answers.get(key, rights);
    if (kept) return kept;
    const answer = answerTo(member, exchange);
    answers.set(key, answer);
    return answer;
  }

  return {
    name: 'spring',
    methods: READING,
    matches: (path) => path.startsWith(PREFIX),
    handle: (exchange) => send(exchange, keptAnswerTo(exchange), catalog.revision),
  };
}
