import type { FunctionComponent, VNode } from 'preact';
import { useEffect, useErrorBoundary, useMemo, useRef } from 'preact/hooks';
import { Session } from '../api/generated.js';
import { connection, followServer } from '../api/live.js';
import { refusalOf } from '../api/request.js';
import { useQuery } from '../api/use-query.js';
import { Icon } from '../parts/icon.js';
import { Empty, Failure, Loaded } from '../parts/notices.js';
import { Page } from '../parts/page.js';
import { ApplicationScreen } from '../screens/application/application.js';
import { FileScreen } from '../screens/file/file.js';
import { HistoryScreen } from '../screens/history/history.js';
import { HooksScreen } from '../screens/operations/hooks.js';
import { InstancesScreen } from '../screens/operations/instances.js';
import { ProblemsScreen } from '../screens/operations/problems.js';
import { RolloutsScreen } from '../screens/operations/rollouts.js';
import { OverviewScreen } from '../screens/overview/overview.js';
import { StorageScreen } from '../screens/overview/storage.js';
import { ReferencesScreen } from '../screens/references/references.js';
import { announcement } from '../state/announcement.js';
import { pageOf, type Route, route } from '../state/route.js';
import { SessionContext, sessionOf } from '../state/session.js';
import { useStore } from '../state/store.js';
import { needsToken } from '../state/token.js';
import { SearchPalette, useSearchKeys } from './search.js';
import { Sidebar } from './sidebar.js';
import { SignIn } from './sign-in.js';

const SCREENS = new Map<string, FunctionComponent<Route>>([
  ['', OverviewScreen],
  ['storage', StorageScreen],
  ['application', ApplicationScreen],
  ['file', FileScreen],
  ['history', HistoryScreen],
  ['references', ReferencesScreen],
  ['problems', ProblemsScreen],
  ['hooks', HooksScreen],
  ['instances', InstancesScreen],
  ['rollouts', RolloutsScreen],
]);

function Screen(place: Route): VNode {
  const [error] = useErrorBoundary();
  const Chosen = SCREENS.get(place.screen);
  if (Chosen && !error) return <Chosen {...place} />;
  return (
    <Page title={error ? 'Error' : 'Not found'}>
      {error ? (
        <Failure error={refusalOf(error)} />
      ) : (
        <Empty icon="search" title="There is no such page">
          <a href="#/">Go to the overview</a>
        </Empty>
      )}
    </Page>
  );
}

function Frame(): VNode {
  const place = useStore(route);
  const page = pageOf(place);
  const isLost = useStore(connection) === 'lost';
  const announced = useStore(announcement);
  const main = useRef<HTMLElement>(null);
  useSearchKeys();
  // Each page starts at its top, with the focus in it.
  useEffect(() => {
    main.current?.scrollTo(0, 0);
    if (!main.current?.contains(document.activeElement)) main.current?.focus();
  }, [page]);
  return (
    <div class="frame">
      <button type="button" class="button skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <Sidebar place={place} />
      <main ref={main} tabIndex={-1}>
        {isLost && (
          <div class="lost" role="alert">
            <Icon name="warning" />
            Connection lost. What you see may be out of date. Trying again…
          </div>
        )}
        <Screen key={page} {...place} />
      </main>
      {place.params.search !== undefined && <SearchPalette text={place.params.search} />}
      <div class="announcement" role="status">
        {announced && (
          <p>
            <Icon name="good" />
            {announced}
          </p>
        )}
      </div>
    </div>
  );
}

function Console(): VNode {
  const answer = useQuery(Session, {});
  const session = useMemo(() => answer.data && sessionOf(answer.data), [answer.data]);
  const isKnown = session !== undefined;
  useEffect(() => (isKnown ? followServer() : undefined), [isKnown]);
  if (!session) {
    return (
      <main class="gate">
        <Loaded answer={answer}>{() => null}</Loaded>
      </main>
    );
  }
  return (
    <SessionContext.Provider value={session}>
      <Frame />
    </SessionContext.Provider>
  );
}

export function App(): VNode {
  return useStore(needsToken) ? <SignIn /> : <Console />;
}
