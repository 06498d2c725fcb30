import { readFileSync } from 'node:fs';
import {
  buildSchema,
  defaultFieldResolver,
  type FieldNode,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLResolveInfo,
  type GraphQLScalarType,
  type GraphQLSchema,
  getNullableType,
  isLeafType,
  isListType,
  isObjectType,
  Kind,
  type SelectionSetNode,
  type ValueNode,
  valueFromASTUntyped,
} from 'graphql';
import { MollyError } from '../../model/errors.js';
import { SCHEME } from '../../model/path.js';
import { plainValue, toJson } from '../../model/value.js';
import { publicPath } from '../../storages/kinds.js';
import { packageFile } from '../../tools/package-file.js';
import { needsAdmin } from '../access/policy.js';
import type { LazyList } from '../view/properties.js';
import type { Context } from './context.js';
import { RESOLVERS, SUBSCRIBERS } from './resolvers.js';

type Resolver = GraphQLFieldResolver<unknown, Context>;

/** The SDL under schema/ with its resolvers. Every field gets its access rule and its cost here. */
export function createSchema(sdl = readFileSync(packageFile('schema/schema.graphql'), 'utf8')): GraphQLSchema {
  const schema = buildSchema(sdl);
  Object.assign(schema.getType('JSON') as GraphQLScalarType, { parseLiteral: jsonLiteral });
  Object.assign(schema.getType('DateTime') as GraphQLScalarType, {
    serialize: (time: number): string => new Date(time).toISOString(),
  });
  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || type.name.startsWith('__')) continue;
    for (const field of Object.values(type.getFields())) {
      const guard = (resolve: Resolver | undefined): Resolver | undefined =>
        needsAdmin(type.name, field.name) ? forAdmin(field.name, resolve ?? defaultFieldResolver) : resolve;
      const own = RESOLVERS[type.name]?.[field.name] as Resolver | undefined;
      field.resolve = guard(counted(field, own && isAudited(type.name, field.name) ? audited(field.name, own) : own));
      if (type === schema.getSubscriptionType())
        field.subscribe = guard(SUBSCRIBERS[field.name] as Resolver | undefined);
    }
  }
  return schema;
}

function forAdmin(name: string, resolve: Resolver): Resolver {
  return (parent, args, context, info) => {
    if (!context.view.rights.grant.admin) throw new MollyError('FORBIDDEN', `${name} needs an admin token.`);
    return resolve(parent, args, context, info);
  };
}

/** A write to files is logged by its commit, and instances' reports are too many to log. */
const isAudited = (type: string, field: string): boolean =>
  type === 'Mutation' && (needsAdmin(type, field) || field === 'accept' || field === 'refresh');

/** A path or a hook's URL may hold credentials, so the first is logged without them, and the second not at all. */
function audited(name: string, resolve: Resolver): Resolver {
  return async (parent, args, context, info) => {
    const result = await resolve(parent, args, context, info);
    const path: unknown = args.path ?? args.input?.path;
    context.service.audit.done(context, name, {
      storage: args.storage ?? args.name,
      hook: args.id ?? (result as { hook?: { id: string } } | undefined)?.hook?.id,
      path: typeof path === 'string' && !path.startsWith(SCHEME) ? publicPath(path) : path,
    });
    return result;
  };
}

/** Charges the reply for an object's fields, or a list's, before any of them is worked out. */
function counted({ type }: GraphQLField<unknown, Context>, own: Resolver | undefined): Resolver | undefined {
  if (isLeafType(getNullableType(type))) return own;
  const resolve = own ?? defaultFieldResolver;
  const isList = isListType(getNullableType(type));
  return (parent, args, context, info) => {
    const { budget } = context.view;
    if (budget.isSpent) return isList ? [] : null;
    const charge = (result: unknown): unknown => {
      if (!result) return null;
      if (!isList) return budget.spend(widthOf(info)) ? result : null;
      const list = result as LazyList<unknown>;
      if (!context.longLists.defer(list, info))
        return budget.buy(list.length * widthOf(info), () => (Array.isArray(list) ? list : [...list]), []);
      budget.spend(list.length * widthOf(info));
      return [];
    };
    const result = resolve(parent, args, context, info);
    return result instanceof Promise ? result.then(charge) : charge(result);
  };
}

const widths = new WeakMap<FieldNode, number>();

/** How many values each object of this field has in the reply. */
function widthOf({ fieldNodes, fragments }: GraphQLResolveInfo): number {
  const namesIn = (selectionSet: SelectionSetNode | undefined): string[] =>
    (selectionSet?.selections ?? []).flatMap((selection) => {
      if (selection.kind === Kind.FIELD) return [(selection.alias ?? selection.name).value];
      return namesIn(
        (selection.kind === Kind.INLINE_FRAGMENT ? selection : fragments[selection.name.value])?.selectionSet,
      );
    });
  let total = 0;
  for (const node of fieldNodes) {
    let width = widths.get(node);
    if (width === undefined) {
      width = new Set(namesIn(node.selectionSet)).size || 1;
      widths.set(node, width);
    }
    total += width;
  }
  return total;
}

/** A number with more digits than JSON keeps becomes a string, as it does in a file. */
function jsonLiteral(node: ValueNode, variables?: Readonly<Record<string, unknown>> | null): unknown {
  if (node.kind === Kind.INT || node.kind === Kind.FLOAT) return toJson(plainValue(node.value));
  if (node.kind === Kind.LIST) return node.values.map((value) => jsonLiteral(value, variables));
  if (node.kind === Kind.OBJECT)
    return Object.fromEntries(node.fields.map(({ name, value }) => [name.value, jsonLiteral(value, variables)]));
  return valueFromASTUntyped(node, variables) ?? null;
}
