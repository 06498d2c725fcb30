import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Problem, Session as SessionReply } from '../api/generated.js';
import { itemsOf } from '../api/replies.js';

/** Who is looking, and what every screen needs to know. */
export interface Session {
  readonly viewer: SessionReply['viewer'];
  readonly revision: number;
  readonly storages: readonly string[];
  readonly problems: readonly Problem[];
  mayWrite(storage: string): boolean;
}

export function sessionOf({ viewer, revision, storageList, problems }: SessionReply): Session {
  const storages = itemsOf(storageList);
  return {
    viewer,
    revision,
    problems,
    storages: storages.map(({ name }) => name),
    mayWrite: (storage) => storages.some(({ name, writable }) => name === storage && writable),
  };
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error('A screen was drawn before the session was known.');
  return session;
}
