import type { Catalog } from '../../catalog/catalog.js';
import type { Config } from '../../catalog/config.js';
import { MollyError } from '../../model/errors.js';
import { decode, quote } from '../../model/path.js';
import type { FormatName } from '../../model/reading.js';
import { type Exchange, READING, type Route, sendText } from '../route.js';
import { findConfig } from '../view/configs.js';
import { View } from '../view/view.js';
import { mergedFile, propertySources } from './spring-bodies.js';

const PREFIX = '/spring/';
const V2 = 'application/vnd.spring-cloud.config-server.v2+json';
const FILE = /^(.+)-([^-]+)\.(yml|yaml|properties|json)$/;
const FORMATS: Readonly<Record<string, FormatName>> = { json: 'JSON', properties: 'PROPERTIES' };

/** Spring writes a slash in a name as `(_)`. */
const unescapeName = (text: string): string => decode(text).replaceAll('(_)', '/');
const listIn = (text: string): string[] =>
  text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);

async function answer(catalog: Catalog, { request, response, path, session }: Exchange): Promise<void> {
  const [storage = '', ...rest] = path.slice(PREFIX.length).split('/').filter(Boolean).map(unescapeName);
  const view = new View(catalog, session.rights);
  if (!view.storage(storage)) throw new MollyError('NOT_FOUND', `There is no storage ${quote(storage)}.`);
  const configOf = async (names: string, profiles: string, keepLocal: boolean): Promise<Config | undefined> => {
    const config = await findConfig(view, { storage, documents: listIn(names), profiles: listIn(profiles), keepLocal });
    if (view.budget.isSpent) throw view.budget.refusal();
    return config;
  };

  const [, fileName, fileProfiles, extension] = (rest.length <= 2 && FILE.exec(rest.at(-1) ?? '')) || [];
  if (fileName && fileProfiles && extension) {
    const keepLocal = new URLSearchParams(request.url?.slice(path.length)).get('resolvePlaceholders') === 'false';
    const text = mergedFile(view, await configOf(fileName, fileProfiles, keepLocal), FORMATS[extension] ?? 'YAML');
    sendText(response, 200, `${extension === 'json' ? 'application/json' : 'text/plain'}; charset=utf-8`, text);
    return;
  }

  const [name, profiles, label = null, ...beyond] = rest;
  if (!name || !profiles || beyond.length > 0) {
    throw new MollyError(
      'NOT_FOUND',
      `Ask for ${PREFIX}STORAGE/APPLICATION/PROFILES[/LABEL], or for APPLICATION-PROFILES.yml, .properties or .json.`,
    );
  }
  const isV2 = request.headers.accept?.includes(V2) ?? false;
  const head = JSON.stringify({
    name,
    profiles: listIn(profiles),
    label,
    version: String(catalog.revision),
    state: null,
  });
  const sources = propertySources(view, await configOf(name, profiles, true), isV2);
  sendText(response, 200, isV2 ? V2 : 'application/json', `${head.slice(0, -1)},"propertySources":${sources}}`);
}

/** Spring Cloud Config's protocol, with each storage as one server. */
export function springRoute(catalog: Catalog): Route {
  return {
    name: 'spring',
    methods: READING,
    matches: (path) => path.startsWith(PREFIX),
    handle: (exchange) => answer(catalog, exchange),
  };
}
