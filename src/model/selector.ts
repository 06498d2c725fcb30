import { MollyError } from './errors.js';
import { compileExpression, globSource, type Matcher } from './glob.js';
import { isWithin } from './leaf.js';
import { decode, joinProfiles, quote, SCHEME, splitPath } from './path.js';

/** A set of properties. Each of `storage`, `document` and `key` is set where the selector names it exactly. */
export interface Selector {
  readonly storage: string | undefined;
  readonly document: string | undefined;
  /** With these it picks configs and no documents. `*` stands for every environment. */
  readonly profiles: string | undefined;
  readonly key: string | undefined;
  readonly everyStorage: boolean;
  readonly everyDocument: boolean;
  readonly everyKey: boolean;
  readonly hasStorage: Matcher;
  readonly hasDocument: Matcher;
  readonly hasKey: Matcher;
}

interface Part {
  readonly exact: string | undefined;
  readonly matches: Matcher;
}

export const EVERY_ENVIRONMENT = '*';

const ANY: Part = { exact: undefined, matches: () => true };

export function parseSelector(text: string): Selector {
  const parts = splitPath(text);
  if (!parts) {
    throw new MollyError(
      'BAD_INPUT',
      `${quote(text)} is not a selector. Write ${SCHEME}STORAGE[/DOCUMENT][?key=KEY], or for configs ?profiles=A,B[&key=KEY].`,
    );
  }
  const storage = parts.storage === '*' ? ANY : namePart(parts.storage);
  const document = namePart(parts.document);
  const key = keyPart(parts.key);
  return {
    storage: storage.exact,
    document: document.exact,
    profiles: profilesPart(parts.profiles),
    key: key.exact,
    everyStorage: storage === ANY,
    everyDocument: document === ANY,
    everyKey: key === ANY,
    hasStorage: storage.matches,
    hasDocument: document.matches,
    hasKey: key.matches,
  };
}

export const EVERYTHING: Selector = parseSelector(`${SCHEME}**`);

function namePart(text: string | undefined): Part {
  if (text === undefined || text === '**') return ANY;
  if (text.includes('*')) return { exact: undefined, matches: compileExpression(globSource(text, '/', decode), text) };
  const exact = decode(text);
  return { exact, matches: (name) => name === exact };
}

function profilesPart(text: string | undefined): string | undefined {
  if (text === undefined || text === EVERY_ENVIRONMENT) return text;
  const profiles = joinProfiles([decode(text)]);
  if (!profiles.includes('*')) return profiles;
  throw new MollyError(
    'BAD_INPUT',
    `${quote(text)} is no list of profiles. Name them, or write * for every environment.`,
  );
}

function keyPart(text: string | undefined): Part {
  if (!text || text === '*' || text === '**') return ANY;
  if (!/[(*]/.test(text)) {
    const exact = decode(text);
    return { exact, matches: (key) => isWithin(key, exact) };
  }
  const isExpression = text.includes('(');
  // Compiled alone first, so that a stray bracket can't pair up with the ones added below.
  if (isExpression) compileExpression(text);
  const source = isExpression ? text : globSource(text, '.', decode);
  return { exact: undefined, matches: compileExpression(`(?:${source})(?:\\..*)?`, text) };
}
