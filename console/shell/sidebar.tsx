import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { connection } from '../api/live.js';
import logo from '../logo.svg';
import { Badge, Button } from '../parts/controls.js';
import { faultsOf, isError } from '../parts/faults.js';
import { Icon, type IconName } from '../parts/icon.js';
import { classes, numberText } from '../parts/words.js';
import { href, links, type Route } from '../state/route.js';
import { useSession } from '../state/session.js';
import { useStore } from '../state/store.js';
import { switchTheme, theme } from '../state/theme.js';
import { signOut, token } from '../state/token.js';
import { openSearch } from './search.js';

const CONNECTIONS = { connecting: 'Connecting', live: 'Live', lost: 'Offline' } as const;

function Item(props: { to: string; icon: IconName; name: string; isHere: boolean; note?: ComponentChildren }): VNode {
  return (
    <a href={props.to} aria-current={props.isHere ? 'page' : undefined}>
      <Icon name={props.icon} />
      <span class="clip">{props.name}</span>
      {props.note}
    </a>
  );
}

function Foot(): VNode {
  const { viewer, revision } = useSession();
  const state = useStore(connection);
  const isDark = useStore(theme) === 'dark';
  return (
    <div class="sidebar-foot">
      <div>
        <strong class="clip">{viewer.name ?? 'Local admin'}</strong>
        <span class={`connection ${state}-dot`}>
          {CONNECTIONS[state]} · revision {revision}
        </span>
      </div>
      <Button
        icon={isDark ? 'sun' : 'moon'}
        kind="quiet"
        label={`Use the ${isDark ? 'light' : 'dark'} theme`}
        onClick={switchTheme}
      />
      {token.value && <Button icon="leave" kind="quiet" label="Sign out" onClick={signOut} />}
    </div>
  );
}

/** At a phone's width it is a bar with a menu. */
export function Sidebar({ place }: { place: Route }): VNode {
  const { viewer, storages, problems } = useSession();
  const [isOpen, setOpen] = useState(false);
  // Going anywhere closes the menu.
  useEffect(() => setOpen(false), [place]);
  const item = (screen: string, icon: IconName, name: string, note?: ComponentChildren): VNode => (
    <Item to={href([screen])} icon={icon} name={name} isHere={place.screen === screen} note={note} />
  );
  const problemCount = problems.length > 0 && (
    <Badge tone={problems.some(isError) ? 'error' : 'warning'}>{numberText(faultsOf(problems).length)}</Badge>
  );
  return (
    <header class={classes('sidebar', isOpen && 'open')}>
      <div class="sidebar-head">
        <a class="brand" href="#/">
          <img src={logo} alt="" width="24" height="24" />
          mollydb
        </a>
        <button type="button" class="search-button" aria-keyshortcuts="/ Control+K Meta+K" onClick={openSearch}>
          <Icon name="search" />
          Search
          <kbd>/</kbd>
        </button>
        <Button
          icon={isOpen ? 'close' : 'menu'}
          kind="quiet"
          label="Menu"
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        />
      </div>
      <nav aria-label="Screens">
        {item('', 'overview', 'Overview')}
        {item('history', 'history', 'History')}
        {item('references', 'graph', 'References')}
        <p class="label">Operations</p>
        {item('problems', 'warning', 'Problems', problemCount)}
        {viewer.admin && item('hooks', 'hook', 'Hooks')}
        {item('instances', 'instance', 'Instances')}
        {item('rollouts', 'rollout', 'Roll-outs')}
        {storages.length > 0 && <p class="label">Storages</p>}
        {storages.map((name) => (
          <Item key={name} to={links.storage(name)} icon="storage" name={name} isHere={place.storage === name} />
        ))}
        <span class="grow" />
        <Item to="../" icon="code" name="GraphiQL" isHere={false} />
      </nav>
      <Foot />
    </header>
  );
}
