type Cell = string | number | boolean | null | undefined;

/** A value must not be able to move the cursor, or to pass for another row. */
export function printable(cell: Cell): string {
  return String(cell ?? '').replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function table(head: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const cells = [head, ...rows].map((row) => row.map(printable));
  const widths = head.map((_, i) =>
    Math.min(
      60,
      cells.reduce((widest, row) => Math.max(widest, row[i]?.length ?? 0), 0),
    ),
  );
  return cells
    .map((row) =>
      row
        .map((cell, i) => cell.padEnd(widths[i] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** The data as one line of JSON for scripts, or else as text for people. */
export function show(isJson: boolean | undefined, data: unknown, text: () => string): void {
  console.log(isJson ? JSON.stringify(data) : text());
}

export interface Revision {
  readonly number: number;
  readonly time: string;
  readonly author: string | null;
  readonly message: string | null;
  readonly changes: readonly {
    readonly kind: string;
    readonly path: string;
    readonly value: string | null;
    readonly previous: string | null;
  }[];
}

export const REVISION_FIELDS = 'time author message changes { kind path key value json previous resolved }';

export function describeRevision({ number, time, author, message, changes }: Revision): string {
  const head = [`revision ${number}`, time, author, message].filter(Boolean).map(printable).join('  ');
  const lines = changes.map(({ kind, path, value, previous }) => {
    const values = [previous, value]
      .filter((text) => text !== null)
      .map(printable)
      .join(' → ');
    return `  ${kind.toLowerCase()}  ${printable(path)}  ${values}`;
  });
  return [head, ...lines].join('\n');
}
