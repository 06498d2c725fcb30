import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { Application } from '../../api/generated.js';
import { useQuery } from '../../api/use-query.js';
import { Button, Check, Filter, LinkButton } from '../../parts/controls.js';
import { faultsOf } from '../../parts/faults.js';
import { Icon } from '../../parts/icon.js';
import { NameDialog } from '../../parts/name-dialog.js';
import { Empty, Loaded, Notice } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { ProblemList } from '../../parts/problem-list.js';
import { applicationPath } from '../../parts/scope-picker.js';
import { RevealButton } from '../../parts/value.js';
import { count, holds, numberText } from '../../parts/words.js';
import { go, hrefWith, links, type Route, setParams } from '../../state/route.js';
import { useSession } from '../../state/session.js';
import { CellPanel } from './cell-panel.js';
import { Grid } from './grid.js';
import { useLayers } from './layers.js';
import { type Config, environmentOf, type Row, rowsOf } from './matrix.js';

const LEGEND = [
  ['overridden', 'overridden', 'Overridden'],
  ['inherited', 'inherited', 'Inherited'],
  ['differs', 'differs', 'Differs'],
  ['reference', 'link', 'Reference'],
  ['secret', 'lock', 'Secret'],
  ['stale', 'history', 'Stale'],
] as const;

function AddKey({ configs }: { configs: readonly Config[] }): VNode {
  const [isOpen, setOpen] = useState(false);
  const [env, setEnv] = useState(configs.map(environmentOf)[0]);
  return (
    <>
      <Button icon="plus" kind="primary" onClick={() => setOpen(true)}>
        Add a key
      </Button>
      {isOpen && (
        <NameDialog
          title="Add a key"
          label="Key"
          example="db.pool.max"
          pattern=".*\S.*"
          onName={(key) => go(hrefWith({ key, env }))}
          onClose={() => setOpen(false)}
        >
          <label class="field">
            Environment
            <select value={env} onChange={(event) => setEnv(event.currentTarget.value)}>
              {configs.map(environmentOf).map((name) => (
                <option key={name}>{name}</option>
              ))}
            </select>
          </label>
        </NameDialog>
      )}
    </>
  );
}

function Troubles({ configs }: { configs: readonly Config[] }): VNode | null {
  const stale = configs.filter((config) => config.stale).map(environmentOf);
  const problems = configs.flatMap((config) => config.problems);
  if (stale.length + problems.length === 0) return null;
  const title =
    stale.length > 0
      ? `The last good version is served in ${stale.join(' and ')}`
      : count(faultsOf(problems).length, 'problem');
  return (
    <Notice tone="warning" title={title}>
      <ProblemList problems={problems} first={1} />
    </Notice>
  );
}

/** A masked value is not searched, as the filter would give it away. */
const matches = ({ key, cells }: Row, text: string): boolean =>
  holds(key, text) || cells.some((cell) => cell && !cell.sensitive && holds(cell.value, text));

function Matrix({ storage, configs, params }: Route & { configs: readonly Config[] }): VNode {
  const { secrets } = useSession().viewer;
  const { filter = '', key, env } = params;
  const onlyDifferences = params.only === 'differences';
  const all = useMemo(() => rowsOf(configs, secrets), [configs, secrets]);
  const rows = useMemo(
    () => all.filter((row) => (row.differs || !onlyDifferences) && (!filter || matches(row, filter))),
    [all, filter, onlyDifferences],
  );
  const column = configs.findIndex((config) => environmentOf(config) === env);
  const open = configs[column];
  return (
    <div class="split">
      <div class="split-main">
        <Troubles configs={configs} />
        <div class="toolbar">
          <Filter
            label="Filter keys and values"
            value={filter}
            onInput={(text) => setParams({ filter: text || null })}
          />
          {configs.length > 1 && (
            <Check isSwitch checked={onlyDifferences} onChange={(on) => setParams({ only: on ? 'differences' : null })}>
              Differences only
            </Check>
          )}
          <span class="tally" role="status">
            {rows.length < all.length && `${numberText(rows.length)} of `}
            {count(all.length, 'key')}
          </span>
        </div>
        {rows.length > 0 ? (
          <Grid configs={configs} rows={rows} openKey={key} openColumn={column} />
        ) : (
          <Empty icon="search" title={all.length === 0 ? 'It has no keys yet' : 'No key matches'}>
            {onlyDifferences && !filter && <p>Every key is the same in all environments.</p>}
          </Empty>
        )}
        <ul class="legend" aria-label="Legend">
          {LEGEND.map(([kind, icon, name]) => (
            <li key={kind}>
              <span class={`swatch ${kind}`}>
                <Icon name={icon} />
              </span>
              {name}
            </li>
          ))}
        </ul>
      </div>
      {open && key !== undefined && <CellPanel key={`${env} ${key}`} storage={storage} config={open} name={key} />}
    </div>
  );
}

export function ApplicationScreen(route: Route): VNode {
  const { storage, name } = route;
  const answer = useQuery(Application, { storage, name });
  const configs = useMemo(
    () => answer.data?.storageList?.[0]?.configs.filter(({ document }) => document === name) ?? [],
    [answer.data, name],
  );
  const layers = useLayers(storage, [...new Set(configs.flatMap((config) => config.layers))]);
  const actions = configs.length > 0 && (
    <>
      {configs.some(({ properties }) => properties.some(({ sensitive }) => sensitive)) && <RevealButton />}
      <LinkButton to={links.history(applicationPath(storage, name))} icon="history">
        History
      </LinkButton>
      {layers.some(({ writable }) => writable) && <AddKey configs={configs} />}
    </>
  );
  const about = layers.length > 0 && (
    <span class="meta">
      {layers.map((layer) => (
        <a key={layer.name} href={links.file(storage, layer.name)}>
          <Icon name="file" />
          {layer.name.includes('@') ? layer.name : layer.file}
        </a>
      ))}
    </span>
  );
  return (
    <Page title={name} storage={storage} about={about} actions={actions} fills>
      <Loaded answer={answer}>
        {() =>
          configs.length > 0 ? (
            <Matrix {...route} configs={configs} />
          ) : (
            <Empty icon="application" title="There is no such application">
              <p>It may have been removed, or this token may not read it.</p>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
