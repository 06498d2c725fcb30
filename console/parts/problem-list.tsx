import type { VNode } from 'preact';
import type { Problem } from '../api/generated.js';
import { documentOfFile } from '../api/replies.js';
import { links } from '../state/route.js';
import { type Fault, faultsOf, isError } from './faults.js';
import { Icon } from './icon.js';
import { Some } from './some.js';
import { numberText, placeName } from './words.js';

const SHOWN_CONFIGS = 4;

/** Settings and schemas are no documents, so they have no page. */
const hasPage = (file: string): boolean => !/(?:^|\/)\.mollydb\.yml$|\.schema\.json$/i.test(file);

function Where({ fault, isLinked }: { fault: Fault; isLinked: boolean }): VNode {
  const { storage, file, line, configs, key, code } = fault;
  // The server's own problems, such as one in its tokens file, are in no storage.
  const place = [storage, file && `${file}${line ? `:${line}` : ''}`].filter(Boolean).join('/');
  const toPlace = file && hasPage(file) ? links.file(storage, documentOfFile(file), { line }) : links.storage(storage);
  const toKey = key ? `&${new URLSearchParams({ key })}` : '';
  const link = (to: string, text: string): VNode =>
    isLinked && storage ? <a href={to}>{text}</a> : <span>{text}</span>;
  return (
    <div class="meta">
      {place && link(toPlace, place)}
      <code>{code}</code>
      {configs.length > 0 && (
        <span class="meta affected">
          {isError(fault) ? 'Breaks' : 'In'}
          {configs.slice(0, SHOWN_CONFIGS).map((config) => link(links.path(config) + toKey, placeName(config)))}
          {configs.length > SHOWN_CONFIGS && `and ${numberText(configs.length - SHOWN_CONFIGS)} more`}
        </span>
      )}
    </div>
  );
}

interface ProblemListProps {
  readonly problems: readonly Problem[];
  readonly first?: number;
  /** False for problems that a write would make, whose places may not exist. */
  readonly isLinked?: boolean;
}

export function ProblemList({ problems, first = 50, isLinked = true }: ProblemListProps): VNode {
  return (
    <Some of={faultsOf(problems)} first={first}>
      {(shown) => (
        <ul class="rows">
          {shown.map((fault, i) => (
            <li key={i} class="row">
              <span class={isError(fault) ? 'ink error' : 'ink warning'} role="img" aria-label={fault.severity}>
                <Icon name={isError(fault) ? 'error' : 'warning'} />
              </span>
              <div>
                <p>{fault.message}</p>
                <Where fault={fault} isLinked={isLinked} />
              </div>
            </li>
          ))}
        </ul>
      )}
    </Some>
  );
}
