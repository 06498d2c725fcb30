import type { VNode } from 'preact';
import type { Change } from '../api/generated.js';
import { links } from '../state/route.js';
import { Badge } from './controls.js';
import { Icon } from './icon.js';
import { Some } from './some.js';
import { ValueText } from './value.js';
import { placeName } from './words.js';

export function Transition({ change: { previous, value, sensitive, resolved } }: { change: Change }): VNode {
  return (
    <span class="transition">
      {previous !== null && (
        <del>
          <ValueText text={previous} sensitive={sensitive} />
        </del>
      )}
      {previous !== null && value !== null && <Icon name="arrow" />}
      {value !== null && (
        <ins>
          <ValueText text={value} sensitive={sensitive} />
        </ins>
      )}
      {previous === null && <span class="faint">added</span>}
      {value === null && <span class="faint">removed</span>}
      {!resolved && <Badge tone="error">Unresolved</Badge>}
    </span>
  );
}

interface ChangeListProps {
  readonly changes: readonly Change[];
  readonly isLinked?: boolean;
}

/** Changes, under the document or the config that each is in. */
export function ChangeList({ changes, isLinked = true }: ChangeListProps): VNode {
  return (
    <Some of={changes} first={100}>
      {(shown) => (
        <table class="changes">
          {[...Map.groupBy(shown, ({ path }) => placeName(path))].map(([place, group]) => (
            <tbody key={place}>
              {group.map((change, i) => (
                <tr key={change.path}>
                  {i === 0 && (
                    <th scope="rowgroup" rowSpan={group.length}>
                      {place}
                    </th>
                  )}
                  <td class="key">
                    {isLinked ? <a href={links.path(change.path)}>{change.key || '(root)'}</a> : change.key}
                  </td>
                  <td>
                    <Transition change={change} />
                  </td>
                </tr>
              ))}
            </tbody>
          ))}
        </table>
      )}
    </Some>
  );
}
