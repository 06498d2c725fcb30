import {
  assertLeafType,
  type ExecutionResult,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  getNamedType,
  getNullableType,
  responsePathAsArray,
} from 'graphql';
import { collectSubfields } from 'graphql/execution/collectFields.js';
import type { Work } from '../../tools/slices.js';
import type { LazyList } from '../view/properties.js';
import type { Place, View } from '../view/view.js';
import { splitAt } from './places.js';

/** A reply's first items are built at once. */
const ITEMS_AT_ONCE = 2000;
const CHUNK_CHARACTERS = 16 * 1024;

/**
 * The fields that follow from an item alone, and can't fail. They are the same after a later revision, so a reply
 * that pauses between them still shows one.
 */
const SETTLED_FIELDS: Readonly<Record<string, readonly string[]>> = {
  Property: ['path', 'key', 'value', 'raw', 'json', 'type', 'tag', 'line', 'resolved', 'sensitive'],
  Change: ['kind', 'path', 'key', 'value', 'json', 'previous', 'resolved', 'sensitive'],
};

/** The resolvers' context, of which this needs no more. */
type Context = { readonly view: View };

type Item = Readonly<Record<string, unknown>>;

/** Gives one field of an item as JSON, with its name. */
type Column = (item: Item, context: Context) => string;

interface Deferred {
  readonly path: Place;
  readonly items: LazyList<Item>;
  readonly columns: readonly Column[];
}

function columnOf(type: GraphQLObjectType, name: string, alias: string, info: GraphQLResolveInfo): Column | undefined {
  const label = `${JSON.stringify(alias)}:`;
  if (name === '__typename') return () => `${label}"${type.name}"`;
  const field = type.getFields()[name];
  if (!field || !SETTLED_FIELDS[type.name]?.includes(name)) return undefined;
  const { resolve } = field;
  const leaf = assertLeafType(getNullableType(field.type));
  return (item, context) => {
    const value = (resolve ? resolve(item, {}, context, info) : item[name]) ?? null;
    return label + JSON.stringify(value === null ? null : leaf.serialize(value));
  };
}

function columnsOf(info: GraphQLResolveInfo): Column[] | undefined {
  const type = getNamedType(info.returnType) as GraphQLObjectType;
  if (!SETTLED_FIELDS[type.name]) return undefined;
  const fields = collectSubfields(info.schema, info.fragments, info.variableValues, type, info.fieldNodes);
  const columns = [...fields].map(([alias, [node]]) => node && columnOf(type, node.name.value, alias, info));
  return columns.every((column) => column !== undefined) ? columns : undefined;
}

/** The long lists of one reply. Execution leaves them empty, and they go straight to JSON afterwards, in slices. */
export class LongLists {
  #items = 0;
  #deferred: Deferred[] | undefined;

  get isEmpty(): boolean {
    return this.#deferred === undefined;
  }

  /** True if the list is taken, and is to be left empty. */
  defer(items: LazyList<unknown>, info: GraphQLResolveInfo): boolean {
    this.#items += items.length;
    const columns = this.#items > ITEMS_AT_ONCE && items.length > 0 && columnsOf(info);
    if (!columns) return false;
    this.#deferred ??= [];
    this.#deferred.push({ path: responsePathAsArray(info.path), items: items as LazyList<Item>, columns });
    return true;
  }

  /** The result as pieces of JSON, with the lists in their places. It is cut short if the budget runs out. */
  *write(result: ExecutionResult, context: Context): Work<Buffer[]> {
    const deferred = this.#deferred ?? [];
    const places = deferred.map(({ path }) => path);
    const chunks: Buffer[] = [];
    let text = '';
    for (const [i, piece] of splitAt(result, places).entries()) {
      const list = i % 2 === 1 ? deferred[Number(piece)] : undefined;
      text += list ? '[' : piece;
      if (!list) continue;
      let opening = '{';
      for (const item of list.items) {
        text += opening;
        opening = ',{';
        for (const [n, column] of list.columns.entries())
          text += n === 0 ? column(item, context) : `,${column(item, context)}`;
        text += '}';
        if (text.length < CHUNK_CHARACTERS) continue;
        if (context.view.budget.isSpent) return [];
        chunks.push(Buffer.from(text));
        text = '';
        yield;
      }
      text += ']';
    }
    return [...chunks, Buffer.from(text)];
  }
}
