import type { VNode } from 'preact';
import { Some } from './some.js';
import { classes } from './words.js';

interface TableProps<T> {
  readonly of: readonly T[];
  /** How many rows to show before more are asked for. */
  readonly first: number;
  readonly columns: readonly string[];
  readonly class?: string;
  /** The cells of one row. */
  children(item: T): VNode;
}

export function Table<T>({ of: items, first, columns, class: kind, children }: TableProps<T>): VNode {
  return (
    <Some of={items} first={first}>
      {(shown) => (
        <table class={classes('list', kind)}>
          <thead>
            <tr>
              {columns.map((name) => (
                <th key={name} scope="col">
                  {name}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((item, i) => (
              <tr key={i}>{children(item)}</tr>
            ))}
          </tbody>
        </table>
      )}
    </Some>
  );
}
