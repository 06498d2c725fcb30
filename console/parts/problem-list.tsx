import type { VNode } from 'preact';
import type { Problem } from '../api/generated.js';
import { documentOfFile } from '../api/replies.js';
import { links } from '../state/route.js';
import { Icon } from './icon.js';
import { Some } from './some.js';
import { placeName } from './words.js';

export const isError = ({ severity }: Problem): boolean => severity === 'ERROR';

/** Settings and schemas are no documents, so they have no page. */
const hasPage = (file: string): boolean => !/(?:^|\/)\.mollydb\.yml$|\.schema\.json$/i.test(file);

function Where({ problem, isLinked }: { problem: Problem; isLinked: boolean }): VNode {
  const { storage, file, line, config, key, code } = problem;
  // The server's own problems, such as one in its tokens file, are in no storage.
  const place = [storage, file && `${file}${line ? `:${line}` : ''}`].filter(Boolean).join('/');
  const toPlace = file && hasPage(file) ? links.file(storage, documentOfFile(file), { line }) : links.storage(storage);
  const toConfig = config && `${links.path(config)}${key ? `&${new URLSearchParams({ key })}` : ''}`;
  return (
    <div class="meta">
      {place && (isLinked && storage ? <a href={toPlace}>{place}</a> : <span>{place}</span>)}
      {toConfig && (isLinked ? <a href={toConfig}>{placeName(config)}</a> : <span>{placeName(config)}</span>)}
      <code>{code}</code>
    </div>
  );
}

interface ProblemListProps {
  readonly problems: readonly Problem[];
  readonly first?: number;
  /** False for problems that a write would make, whose places may not exist. */
  readonly isLinked?: boolean;
}

/** Errors come first. */
export function ProblemList({ problems, first = 50, isLinked = true }: ProblemListProps): VNode {
  const sorted = problems.toSorted((a, b) => Number(isError(b)) - Number(isError(a)));
  return (
    <Some of={sorted} first={first}>
      {(shown) => (
        <ul class="rows">
          {shown.map((problem, i) => (
            <li key={i} class="row">
              <span class={isError(problem) ? 'ink error' : 'ink warning'} role="img" aria-label={problem.severity}>
                <Icon name={isError(problem) ? 'error' : 'warning'} />
              </span>
              <div>
                <p>{problem.message}</p>
                <Where problem={problem} isLinked={isLinked} />
              </div>
            </li>
          ))}
        </ul>
      )}
    </Some>
  );
}
