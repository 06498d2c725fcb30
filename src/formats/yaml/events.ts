// Reads ordinary YAML with js-yaml, which is many times faster than `yaml` and needs far less memory.
import { createRequire } from 'node:module';
import type { Event, ScalarEvent } from 'js-yaml';
import type { Limits } from '../../model/limits.js';
import {
  CORE_TAG,
  isBlock,
  isScalar,
  type MapItem,
  type ParsedNode,
  type Rooted,
  type ScalarNode,
  type ScalarStyle,
} from './syntax.js';

// Its CommonJS build. The other makes its state by spreading, which on Node.js 20 triples the time from the tenth file on.
const { COLLECTION_STYLE, EVENT_ID, SCALAR_STYLE, YAMLException, getScalarValue, parseEvents } = createRequire(
  import.meta.url,
)('js-yaml') as typeof import('js-yaml');

const STYLES: Readonly<Record<ScalarEvent['style'], ScalarStyle>> = {
  [SCALAR_STYLE.PLAIN]: 'PLAIN',
  [SCALAR_STYLE.SINGLE_QUOTED]: 'QUOTE_SINGLE',
  [SCALAR_STYLE.DOUBLE_QUOTED]: 'QUOTE_DOUBLE',
  [SCALAR_STYLE.LITERAL_BLOCK]: 'BLOCK_LITERAL',
  [SCALAR_STYLE.FOLDED_BLOCK]: 'BLOCK_FOLDED',
};
const NOWHERE = -1;
const LONGEST_KEY = 1000;
/** A mark within the text, a tab in a margin, an indented `---`, and blanks that end the file. */
const UNUSUAL_TEXT = /\ufeff|(?:^|\n)(?: *\t| +---\s| +---$| +$)/;
/** In double quotes: a code point that may be out of range, and an empty line after an escaped line end. */
const UNUSUAL_ESCAPE = /\\(?:U|\n[ \t]*\n)/;

/** What the events give no place for, or what the two parsers judge differently. */
class Unusual extends Error {}

/** The `---` parts of a file. Undefined if it is faulty or unusual, and so for `yaml` to read or to explain. */
export function parseOrdinary(text: string, limits: Limits): Rooted[] | undefined {
  if (UNUSUAL_TEXT.test(text)) return undefined;
  try {
    // A key and a value each take a level here.
    return new Builder(text, parseEvents(text, { maxDepth: limits.nesting + 3 })).parts();
  } catch (error) {
    if (error instanceof YAMLException || error instanceof Unusual || error instanceof RangeError) return undefined;
    throw error;
  }
}

class Builder {
  readonly #text: string;
  /** The next is last, so that each is freed as it is used. */
  readonly #events: Event[];

  constructor(text: string, events: Event[]) {
    this.#text = text;
    this.#events = events.reverse();
  }

  parts(): Rooted[] {
    const parts: Rooted[] = [];
    for (let event = this.#events.pop(); event; event = this.#events.pop()) {
      if (event.type !== EVENT_ID.DOCUMENT || event.directives.length > 0) throw new Unusual();
      const root = this.#next();
      if (!root || this.#next() || (isScalar(root) && (root.start !== NOWHERE || root.tag))) throw new Unusual();
      parts.push({ root });
    }
    return parts;
  }

  /** Undefined at the end of a collection. */
  #next(): ParsedNode | undefined {
    const event = this.#events.pop();
    if (!event || event.type === EVENT_ID.POP || event.type === EVENT_ID.DOCUMENT) return undefined;
    const anchor = event.anchorStart === NOWHERE ? undefined : this.#text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) {
      const start = event.anchorStart - 1;
      return { kind: 'alias', start, end: event.anchorEnd, tag: undefined, anchor: undefined, source: anchor ?? '' };
    }
    if (anchor && /[[{]/.test(this.#text[event.anchorEnd] ?? '')) throw new Unusual();
    const tag = event.tagStart === NOWHERE ? undefined : tagOf(this.#text.slice(event.tagStart, event.tagEnd));
    if (event.type === EVENT_ID.SCALAR) return this.#scalar(event, tag, anchor);
    const { start } = event;
    const flow = event.style === COLLECTION_STYLE.FLOW;
    return event.type === EVENT_ID.MAPPING
      ? { kind: 'map', start, end: start, tag, anchor, flow, items: this.#pairs(flow) }
      : { kind: 'seq', start, end: start, tag, anchor, flow, items: this.#items(start, flow) };
  }

  #scalar(event: ScalarEvent, tag: string | undefined, anchor: string | undefined): ScalarNode {
    // The range leaves out quotes, and a block's header ends just before it.
    const mark = event.style === SCALAR_STYLE.PLAIN ? 0 : 1;
    const [start, end] = [event.valueStart - mark, event.valueEnd + mark];
    const style = STYLES[event.style];
    const source = getScalarValue(this.#text, event);
    if (!event.fast && style !== 'PLAIN') {
      const isBlank = isBlock(style) && source.trim() === '';
      if (isBlank || (style === 'QUOTE_DOUBLE' && UNUSUAL_ESCAPE.test(this.#text.slice(start, end))))
        throw new Unusual();
    }
    return { kind: 'scalar', start, end, tag, anchor, source, style };
  }

  /** js-yaml would take `a: !tag b: c` for a map, and `- [] b: c` for an item and a key. */
  #pairs(flow: boolean): MapItem[] {
    const items: MapItem[] = [];
    let margin: number | undefined;
    for (let key = this.#next(); key; key = this.#next()) {
      const value = this.#next();
      if (!value || !this.#isBareKey(key)) throw new Unusual();
      const column = flow ? 0 : this.#columnOf(key.start);
      margin ??= column;
      if (column !== margin) throw new Unusual();
      items.push({ key, value });
    }
    return items;
  }

  /** A margin is short, and `lastIndexOf` is slow to start. */
  #columnOf(offset: number): number {
    const text = this.#text;
    let start = offset;
    while (start > 0 && text[start - 1] !== '\n') start--;
    return offset - start;
  }

  #isBareKey(key: ParsedNode): boolean {
    if (!isScalar(key) || key.start === NOWHERE || key.tag || key.anchor || isBlock(key.style)) return false;
    let colon = key.end;
    while (this.#text[colon] === ' ') colon++;
    return this.#text[colon] === ':' && colon - key.start < LONGEST_KEY;
  }

  #items(start: number, flow: boolean): ParsedNode[] {
    const items: ParsedNode[] = [];
    for (let item = this.#next(); item; item = this.#next()) {
      if (item.start === NOWHERE) {
        if (flow || item.tag || item.anchor) throw new Unusual();
        const at = this.#dashAfter(items.at(-1), start) + 1;
        item = { ...item, start: at, end: at };
      }
      items.push(item);
    }
    return items;
  }

  /** An empty item has no place but that of its dash, which stands below the list's first. */
  #dashAfter(previous: ParsedNode | undefined, first: number): number {
    if (!previous) return first;
    const opening = `\n${' '.repeat(this.#columnOf(first))}-`;
    const found = this.#text.indexOf(opening, previous.start);
    if (found === -1) throw new Unusual();
    return found + opening.length - 1;
  }
}

function tagOf(written: string): string {
  if (!/^!!?\w[\w./:-]*$/.test(written)) throw new Unusual();
  return written.startsWith('!!') ? CORE_TAG + written.slice(2) : written;
}
