import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Value } from '../../api/generated.js';
import { Badge } from '../../parts/controls.js';
import { isError } from '../../parts/faults.js';
import { Icon } from '../../parts/icon.js';
import { ValueText } from '../../parts/value.js';
import { classes } from '../../parts/words.js';
import { hrefWith } from '../../state/route.js';
import { type Config, environmentOf, layerOf, type Row, sourceOf } from './matrix.js';
import { useWindow } from './use-window.js';

const ROW_HEIGHT = 34;
const PAGE_ROWS = 15;
const MOVES: Readonly<Record<string, readonly [rows: number, columns: number]>> = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  PageUp: [-PAGE_ROWS, 0],
  PageDown: [PAGE_ROWS, 0],
  Home: [-Infinity, 0],
  End: [Infinity, 0],
};

const within = (index: number, length: number): number => Math.max(0, Math.min(index, length - 1));

export function ConfigState({ config }: { config: Config }): VNode | null {
  if (config.stale) return <Badge tone="warning">Stale</Badge>;
  return !config.resolved || config.problems.some(isError) ? <Badge tone="error">Broken</Badge> : null;
}

interface CellProps {
  readonly rowKey: string;
  readonly cell: Value | undefined;
  readonly config: Config;
  readonly isOpen: boolean;
  readonly isCursor: boolean;
  onFocus(): void;
}

function Cell({ rowKey, cell, config, isOpen, isCursor, onFocus }: CellProps): VNode {
  const layer = cell && layerOf(cell);
  const source = sourceOf(layer, config.document);
  const notes = [source !== 'own' && source, config.stale && 'stale', cell?.resolved === false && 'unresolved'];
  return (
    <td class={classes(...notes)}>
      <a
        href={hrefWith({ env: environmentOf(config), key: rowKey })}
        tabIndex={isCursor ? 0 : -1}
        aria-current={isOpen || undefined}
        title={layer && `From ${layer}`}
        onFocus={onFocus}
      >
        <span class="clip">
          {cell ? (
            <ValueText text={cell.value} type={cell.type} sensitive={cell.sensitive} />
          ) : (
            <span class="unset">not set</span>
          )}
        </span>
        {cell?.resolved === false && <Icon name="error" />}
        {cell?.resolved && cell.raw !== cell.value && <Icon name="link" />}
        {source !== 'own' && <Icon name={source} />}
        {notes.some(Boolean) && <span class="spoken">({notes.filter(Boolean).join(', ')})</span>}
      </a>
    </td>
  );
}

function KeyHeader({ row: { key, differs } }: { row: Row }): VNode {
  const leaf = key.lastIndexOf('.') + 1;
  return (
    <th scope="row" title={key}>
      <div>
        <span class="clip key grow">
          <bdi dir="ltr">
            <span class="faint">{key.slice(0, leaf)}</span>
            {key.slice(leaf) || '(root)'}
          </bdi>
        </span>
        {differs && (
          <span class="differs" role="img" aria-label="(differs)">
            <Icon name="differs" />
          </span>
        )}
      </div>
    </th>
  );
}

interface GridProps {
  readonly configs: readonly Config[];
  readonly rows: readonly Row[];
  readonly openKey: string | undefined;
  readonly openColumn: number;
}

/** Keys down the side and environments across. Only the rows in sight are drawn, and arrow keys move among cells. */
export function Grid({ configs, rows, openKey, openColumn }: GridProps): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  const [start, end] = useWindow(scroller, ROW_HEIGHT);
  const first = Math.min(start, Math.max(0, rows.length - (end - start)));
  const shown = rows.slice(first, end);
  const [cursor, setCursor] = useState({ row: 0, column: 0 });
  /** Set while the cursor has moved and the focus has yet to follow. */
  const isFocusDue = useRef(false);
  const wasOpen = useRef(false);
  // Tab must find a cell even when the cursor's row has scrolled away.
  const stopRow = first + within(cursor.row - first, shown.length);

  function moveTo(row: number, column: number): void {
    const element = scroller.current;
    if (!element) return;
    const top = row * ROW_HEIGHT;
    element.scrollTop = Math.min(top, Math.max(element.scrollTop, top + 3 * ROW_HEIGHT - element.clientHeight));
    setCursor({ row, column });
  }

  // New rows must not move the cursor.
  useLayoutEffect(() => {
    const row = rows.findIndex(({ key }) => key === openKey);
    if (row !== -1 && openColumn !== -1) moveTo(row, openColumn);
    const hasFocus = document.activeElement !== document.body;
    isFocusDue.current = wasOpen.current && openKey === undefined && !hasFocus;
    wasOpen.current = openKey !== undefined;
  }, [openKey, openColumn]);

  useLayoutEffect(() => {
    if (!isFocusDue.current || stopRow !== cursor.row) return;
    isFocusDue.current = false;
    scroller.current?.querySelector<HTMLElement>('[tabindex="0"]')?.focus();
  });

  function onKeyDown(event: KeyboardEvent): void {
    const move = MOVES[event.key];
    if (!move || event.altKey || event.metaKey) return;
    event.preventDefault();
    isFocusDue.current = true;
    // A far move removes the cell that has the focus. The scroller holds it meanwhile, so that no key is lost.
    scroller.current?.focus();
    moveTo(within(cursor.row + move[0], rows.length), within(cursor.column + move[1], configs.length));
  }

  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: it takes the keys of the links in it
    <div
      ref={scroller}
      class="card matrix"
      style={{ '--row': `${ROW_HEIGHT}px`, '--columns': `${configs.length}` }}
      tabIndex={-1}
      onKeyDown={onKeyDown}
    >
      <table aria-label="Keys by environment" aria-rowcount={rows.length + 1}>
        <thead>
          <tr aria-rowindex={1}>
            <th scope="col">Key</th>
            {configs.map((config) => (
              <th key={config.path} scope="col">
                <div>
                  <span class="clip">{environmentOf(config)}</span>
                  <ConfigState config={config} />
                </div>
              </th>
            ))}
          </tr>
        </thead>
        <tbody
          style={{
            '--above': `${first * ROW_HEIGHT}px`,
            '--below': `${(rows.length - first - shown.length) * ROW_HEIGHT}px`,
          }}
        >
          {shown.map((row, i) => (
            <tr key={row.key} aria-rowindex={first + i + 2}>
              <KeyHeader row={row} />
              {configs.map((config, column) => (
                <Cell
                  key={config.path}
                  rowKey={row.key}
                  cell={row.cells[column]}
                  config={config}
                  isOpen={row.key === openKey && column === openColumn}
                  isCursor={first + i === stopRow && column === within(cursor.column, configs.length)}
                  onFocus={() => setCursor({ row: first + i, column })}
                />
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
