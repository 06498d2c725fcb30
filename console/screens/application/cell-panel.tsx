import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { formatPath, tryParsePath } from '../../../src/model/path.js';
import { Cell, History, UsedBy } from '../../api/generated.js';
import { useQuery } from '../../api/use-query.js';
import { Transition } from '../../parts/change-list.js';
import { Badge, Button } from '../../parts/controls.js';
import { Loaded } from '../../parts/notices.js';
import { ProblemList } from '../../parts/problem-list.js';
import { Some } from '../../parts/some.js';
import { Time } from '../../parts/time.js';
import { RevealButton, ValueText } from '../../parts/value.js';
import { classes, placeName } from '../../parts/words.js';
import { go, hrefWith, links } from '../../state/route.js';
import { CellForm } from './cell-form.js';
import { ConfigState } from './grid.js';
import { useLayers } from './layers.js';
import { type Config, environmentOf, layerOf } from './matrix.js';

type Property = NonNullable<NonNullable<Cell['config']>['property']>;

function SectionHead({ title, to, link }: { title: string; to?: string; link?: string }): VNode {
  return (
    <div class="section-head">
      <h3>{title}</h3>
      {to && <a href={to}>{link}</a>}
    </div>
  );
}

function Origins({ storage, property }: { storage: string; property: Property }): VNode {
  return (
    <section>
      <SectionHead title="Layers, strongest first" />
      {property.origins.length === 0 && <p class="hint">This token reads the config, and not its layers.</p>}
      <ol class="origins">
        {property.origins.map((origin, i) => (
          <li key={origin.path} class={classes(i === 0 && 'winner')}>
            <div class="section-head">
              <a href={links.file(storage, layerOf(origin) ?? '', { line: origin.line })}>
                {origin.file}:{origin.line}
              </a>
              {i === 0 ? <Badge tone="accent">In force</Badge> : <span class="hint">Not used</span>}
            </div>
            <ValueText text={origin.raw} type={origin.type} sensitive={origin.sensitive || property.sensitive} />
          </li>
        ))}
      </ol>
    </section>
  );
}

function Paths({ paths }: { paths: readonly string[] }): VNode {
  return (
    <Some of={paths} first={12}>
      {(shown) => (
        <ul class="chips">
          {shown.map((path) => (
            <li key={path}>
              <a href={links.path(path)}>
                {placeName(path)} <code>{tryParsePath(path)?.key}</code>
              </a>
            </li>
          ))}
        </ul>
      )}
    </Some>
  );
}

function Links({ path, property }: { path: string; property: Property }): VNode {
  const answer = useQuery(UsedBy, { path: property.path });
  const readers = answer.data?.property?.referencedBy ?? [];
  const graph = { to: links.references(path), link: 'Graph' };
  return (
    <>
      {property.references.length > 0 && (
        <section>
          <SectionHead title="Reads" {...graph} />
          <Paths paths={property.references} />
        </section>
      )}
      {readers.length > 0 && (
        <section>
          <SectionHead title="Read by" {...graph} />
          <Paths paths={readers} />
        </section>
      )}
      <section>
        <SectionHead title="Used by" />
        <Loaded answer={answer}>
          {({ property: used }) =>
            used?.usedBy.length ? <Paths paths={used.usedBy} /> : <p class="hint">No config that this token sees.</p>
          }
        </Loaded>
      </section>
    </>
  );
}

function Past({ path }: { path: string }): VNode {
  const answer = useQuery(History, { path, first: 5, changes: 1 });
  return (
    <section>
      <SectionHead title="History" to={links.history(path)} link="All" />
      <Loaded answer={answer}>
        {({ history }) => (
          <ol class="past">
            {history.length === 0 && <li class="hint">No change is on record.</li>}
            {history.map(({ number, time, author, message, changes: [change] }) => (
              <li key={number}>
                {change && <Transition change={change} />}
                {message && <p>{message}</p>}
                <div class="meta">
                  <span>#{number}</span>
                  {author && <span>{author}</span>}
                  <Time at={time} />
                </div>
              </li>
            ))}
          </ol>
        )}
      </Loaded>
    </section>
  );
}

const close = (): void => go(hrefWith({ env: null, key: null }));

/** Why a key has its value in one environment, and the way to change it. */
export function CellPanel({ storage, config, name }: { storage: string; config: Config; name: string }): VNode {
  const { document, profiles } = config;
  const path = formatPath({ storage, document, profiles: environmentOf(config), key: name });
  const answer = useQuery(Cell, { storage, name: document, profiles, key: name });
  const property = answer.data?.config?.property ?? undefined;
  const layers = useLayers(storage, config.layers.toReversed());
  const problems = config.problems.filter(({ key }) => key === name);
  const [isEditing, setEditing] = useState(false);
  const panel = useRef<HTMLElement>(null);
  useEffect(() => (isEditing ? undefined : panel.current?.focus()), [isEditing]);

  return (
    <aside
      ref={panel}
      class="card panel"
      aria-label={`${name} in ${environmentOf(config)}`}
      tabIndex={-1}
      onKeyDown={(event) => event.key === 'Escape' && !isEditing && close()}
    >
      <div class="panel-head">
        <div class="grow">
          <h2 class="mono">{name || '(root)'}</h2>
          <div class="meta">
            <Badge>{environmentOf(config)}</Badge>
            <ConfigState config={config} />
            {property && <span>{property.type.toLowerCase()}</span>}
          </div>
        </div>
        <Button icon="close" kind="quiet" label="Close" onClick={close} />
      </div>
      <Loaded answer={answer}>
        {({ revision }) => (
          <>
            <section>
              <div class="current">
                <div class="grow">
                  {property ? (
                    <ValueText text={property.value} type={property.type} sensitive={property.sensitive} />
                  ) : (
                    <span class="unset">not set</span>
                  )}
                </div>
                {property?.sensitive && <RevealButton short />}
                {!isEditing && layers.some(({ writable }) => writable) && (
                  <Button icon="edit" onClick={() => setEditing(true)}>
                    {property ? 'Edit' : 'Set'}
                  </Button>
                )}
              </div>
              {config.stale && <p class="ink warning">This is the last good value. The files may say otherwise.</p>}
              {problems.length > 0 && <ProblemList problems={problems} first={3} />}
              {isEditing && (
                <CellForm
                  {...{ storage, config, name, property, layers, revision }}
                  onClose={() => setEditing(false)}
                />
              )}
            </section>
            {property && <Origins storage={storage} property={property} />}
            {property && <Links path={path} property={property} />}
            <Past path={path} />
          </>
        )}
      </Loaded>
    </aside>
  );
}
