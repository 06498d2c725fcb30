import type { VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import { tryParsePath } from '../../../src/model/path.js';
import { useLive } from '../../api/use-query.js';
import { LinkButton } from '../../parts/controls.js';
import { Empty, Loaded, Notice } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { ScopePicker } from '../../parts/scope-picker.js';
import { RevealButton, ValueText } from '../../parts/value.js';
import { classes, placeName } from '../../parts/words.js';
import { go, href, links, type Route } from '../../state/route.js';
import { type Graph, MOST_NODES, readGraph } from './graph.js';
import { layOut, type Spot } from './layout.js';

const NODE = { width: 248, height: 76 };
const GAP = { x: 88, y: 16 };

const cornerOf = ({ column, row }: Spot): [x: number, y: number] => [
  column * (NODE.width + GAP.x),
  row * (NODE.height + GAP.y),
];

/** A curve from one node's right side to another's left, with an arrowhead. */
function curve(from: Spot, to: Spot): string {
  const [[fromX, fromY], [x, toY]] = [cornerOf(from), cornerOf(to)];
  const [start, startY, y] = [fromX + NODE.width, fromY + NODE.height / 2, toY + NODE.height / 2];
  const bend = GAP.x / 2;
  return `M${start} ${startY}C${start + bend} ${startY} ${x - bend} ${y} ${x - 8} ${y}h6m-6 -4l6 4l-6 4`;
}

function Drawing({ graph }: { graph: Graph }): VNode {
  const spots = useMemo(() => layOut(graph), [graph]);
  useEffect(() => document.querySelector('.node.centre')?.scrollIntoView({ block: 'nearest', inline: 'center' }), []);
  const corners = [...spots.values()].map(cornerOf);
  const width = Math.max(...corners.map(([x]) => x)) + NODE.width;
  const height = Math.max(...corners.map(([, y]) => y)) + NODE.height;
  const spotOf = (path: string): Spot => spots.get(path) ?? { column: 0, row: 0 };
  return (
    <div class="card graph">
      <div style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} aria-hidden="true">
          {graph.edges.map(([from, to]) => (
            <path key={`${from} ${to}`} d={curve(spotOf(from), spotOf(to))} />
          ))}
        </svg>
        {[...spots].map(([path, spot]) => {
          const property = graph.nodes.get(path);
          const [x, y] = cornerOf(spot);
          const reads = graph.edges.filter(([, to]) => to === path).map(([from]) => tryParsePath(from)?.key);
          return (
            <a
              key={path}
              class={classes('node', graph.centre.has(path) && 'centre', !property?.resolved && 'broken')}
              href={links.references(path)}
              style={{ left: `${x}px`, top: `${y}px`, width: `${NODE.width}px`, height: `${NODE.height}px` }}
            >
              <span class="clip hint">{placeName(path)}</span>
              <span class="clip key">{tryParsePath(path)?.key}</span>
              <span class="clip">
                {property ? (
                  <ValueText text={property.value} type={property.type} sensitive={property.sensitive} />
                ) : (
                  'Does not exist'
                )}
              </span>
              {reads.length > 0 && <span class="spoken">, which reads {reads.join(' and ')}</span>}
            </a>
          );
        })}
      </div>
    </div>
  );
}

export function ReferencesScreen({ params: { path } }: Route): VNode {
  const address = tryParsePath(path ?? '');
  const answer = useLive(address && path, async (signal) => address && readGraph(address, signal));
  const actions = path && address && (
    <>
      {[...(answer.data?.nodes.values() ?? [])].some((node) => node?.sensitive) && <RevealButton />}
      <LinkButton to={links.path(path)} icon={address.profiles ? 'application' : 'file'}>
        {address.profiles ? 'Open the application' : 'Open the file'}
      </LinkButton>
    </>
  );
  return (
    <Page
      title="References"
      about="Values flow from left to right. Choose a key to put it in the middle."
      actions={actions}
      fills
    >
      <div class="toolbar">
        <ScopePicker path={path} onPick={(scope) => go(href(['references'], { path: scope }))} />
      </div>
      {address ? (
        <Loaded answer={answer}>
          {(graph) =>
            graph?.nodes.size ? (
              <>
                {graph.isCut && (
                  <Notice tone="info" title={`There is more than the nearest ${MOST_NODES} keys that fit here`} />
                )}
                <Drawing graph={graph} />
              </>
            ) : (
              <Empty icon="graph" title="No references">
                <p>Nothing that this token sees reads it, or is read by it.</p>
              </Empty>
            )
          }
        </Loaded>
      ) : (
        <Empty icon="graph" title="Choose a file">
          <p>See where its values come from, and what would change with them.</p>
        </Empty>
      )}
    </Page>
  );
}
