import type { VNode } from 'preact';
import type { Problem } from '../api/generated.js';
import { documentOfFile } from '../api/replies.js';
import { links } from '../state/route.js';
import { Icon } from './icon.js';
import { Some } from './some.js';
import { numberText, placeName } from './words.js';

const SHOWN_CONFIGS = 4;

export const isError = ({ severity }: Problem): boolean => severity === 'ERROR';

/** One problem, with all the configs that have it. */
export interface Fault extends Problem {
  readonly configs: string[];
}

/** The server reports a fault for its file and again for each config that it breaks. Errors come first. */
export function faultsOf(problems: readonly Problem[]): Fault[] {
  const faults = new Map<string, Fault>();
  for (const problem of problems) {
    const { storage, file, line, code, config } = problem;
    const outcome = config ? problem.message.lastIndexOf(` That breaks ${config}`) : -1;
    const message = outcome === -1 ? problem.message : problem.message.slice(0, outcome);
    const identity = JSON.stringify([storage, file, line, code, message]);
    const fault = faults.get(identity) ?? { ...problem, message, configs: [] };
    if (isError(problem)) fault.severity = 'ERROR';
    if (config) fault.configs.push(config);
    faults.set(identity, fault);
  }
  return [...faults.values()].sort((a, b) => Number(isError(b)) - Number(isError(a)));
}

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
