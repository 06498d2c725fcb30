import path from 'node:path';
import { mergeKey } from '../formats/merge.js';
import type { Leaf } from '../model/leaf.js';

export interface Import {
  /** The key that names it, and its line. */
  readonly leaf: Leaf;
  readonly location: string;
  readonly isOptional: boolean;
  /** It starts with `file:` or `classpath:`, which Spring does not take from the importing file's folder. */
  readonly isRooted: boolean;
}

/** The keys by which a Spring configuration brings in more layers. */
export interface Directives {
  readonly imports: readonly Import[];
  readonly includes: readonly string[];
  readonly groups: ReadonlyMap<string, readonly string[]>;
  /** The first key that includes or groups profiles. */
  readonly chooser?: Leaf | undefined;
}

const DIRECTIVE = /^spring\.(?:(config\.import)|(profiles\.include)|profiles\.group[.[]+(.+?)\]?)(?:\.\d+)?$/;
/** Any other scheme, such as `configserver:` or `vault:`, names no file, and is not followed. */
const LOCATION = /^(optional:)?(?:(file:|classpath:\/*)|(?![a-z][\w+.-]+:))(.+?)(?:\[\.?\w+\])?$/is;
const NO_DIRECTIVES: Directives = { imports: [], includes: [], groups: new Map() };

const known = new WeakMap<readonly Leaf[], Directives>();

export function directivesOf(leaves: readonly Leaf[]): Directives {
  const directives = known.get(leaves) ?? read(leaves);
  known.set(leaves, directives);
  return directives;
}

function read(leaves: readonly Leaf[]): Directives {
  const imports: Import[] = [];
  const includes: string[] = [];
  const groups = new Map<string, string[]>();
  let chooser: Leaf | undefined;
  for (const leaf of leaves) {
    const match = leaf.key.startsWith('spring.') && DIRECTIVE.exec(mergeKey(leaf.key));
    if (!match) continue;
    const [, isImport, isInclude, group = ''] = match;
    const text = leaf.type === 'LIST' || leaf.type === 'MAP' ? '' : leaf.text;
    const items = text.split(isImport ? /[,;]/ : ',').flatMap((item) => item.trim() || []);
    if (!isImport && items.length > 0) chooser ??= leaf;
    if (isInclude) for (const item of items) includes.push(item);
    else if (!isImport) groups.set(group, [...(groups.get(group) ?? []), ...items]);
    for (const item of isImport ? items : []) {
      const [, optional, scheme, location] = LOCATION.exec(item) ?? [];
      if (location)
        imports.push({ leaf, location, isOptional: optional !== undefined, isRooted: scheme !== undefined });
    }
  }
  return imports.length + includes.length + groups.size > 0 ? { imports, includes, groups, chooser } : NO_DIRECTIVES;
}

/**
 * The files that an import may mean, likeliest first: from the storage's root if it is rooted, or beside its importer.
 * None when it leads out of the storage. A folder stands for its `application`, in any format.
 */
export function importedFiles({ location, isRooted }: Import, importer: string): string[] {
  if (/^(?:[/~\\]|[a-z]:[/\\])|\$\{/i.test(location)) return [];
  const file = location.endsWith('/') ? `${location}application.*` : location;
  const places = [
    ...(isRooted ? [path.posix.normalize(file)] : []),
    path.posix.join(path.posix.dirname(importer), file),
  ];
  return [...new Set(places)].filter((place) => !place.startsWith('../'));
}

/** Included profiles come first, and each group's members after its name. */
export function expandProfiles(given: readonly string[], sources: readonly Directives[]): string[] {
  const groups = new Map(sources.flatMap(({ groups }) => [...groups]));
  const pending = [...sources.toReversed().flatMap(({ includes }) => includes), ...given].reverse();
  const active = new Set<string>();
  for (let profile = pending.pop(); profile !== undefined; profile = pending.pop()) {
    if (active.has(profile)) continue;
    active.add(profile);
    for (const member of groups.get(profile)?.toReversed() ?? []) pending.push(member);
  }
  return [...active];
}
