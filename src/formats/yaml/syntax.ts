// The tree that both parsers build, so that there is one flattener. Only `yaml` fills in the tokens, for structural edits.
import type { CST } from 'yaml';

/** What `!!` stands for. */
export const CORE_TAG = 'tag:yaml.org,2002:';

export type ScalarStyle = 'PLAIN' | 'QUOTE_SINGLE' | 'QUOTE_DOUBLE' | 'BLOCK_LITERAL' | 'BLOCK_FOLDED';

interface Written {
  /** After its anchor and its tag. */
  readonly start: number;
  /** From js-yaml, only that of a plain or quoted scalar is known. */
  readonly end: number;
  readonly tag: string | undefined;
  readonly anchor: string | undefined;
  readonly srcToken?: CST.Token | undefined;
  /** The end of the comment and the line end that follow it. */
  readonly after?: number;
}

export interface ScalarNode extends Written {
  readonly kind: 'scalar';
  /** Its text, with quotes, escapes and folding undone. */
  readonly source: string;
  readonly style: ScalarStyle;
}

export interface AliasNode extends Written {
  readonly kind: 'alias';
  readonly source: string;
}

export interface MapItem {
  readonly key: ParsedNode;
  readonly value: ParsedNode | null;
  readonly srcToken?: CST.CollectionItem | undefined;
}

export interface MapNode extends Written {
  readonly kind: 'map';
  readonly flow: boolean;
  readonly items: readonly MapItem[];
}

export interface SeqNode extends Written {
  readonly kind: 'seq';
  readonly flow: boolean;
  readonly items: readonly ParsedNode[];
}

export type Collection = MapNode | SeqNode;
export type ParsedNode = ScalarNode | AliasNode | Collection;
type Maybe = ParsedNode | null | undefined;

/** One `---` part. */
export interface Rooted {
  readonly root: ParsedNode | null;
}

export const isBlock = (style: ScalarStyle): boolean => style === 'BLOCK_LITERAL' || style === 'BLOCK_FOLDED';
export const isScalar = (node: Maybe): node is ScalarNode => node?.kind === 'scalar';
export const isAlias = (node: Maybe): node is AliasNode => node?.kind === 'alias';
export const isMap = (node: Maybe): node is MapNode => node?.kind === 'map';
export const isSeq = (node: Maybe): node is SeqNode => node?.kind === 'seq';
export const isCollection = (node: Maybe): node is Collection => isMap(node) || isSeq(node);
