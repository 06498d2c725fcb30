import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Problem, Session as SessionReply } from '../api/generated.js';

/** Who is looking, and what every screen needs to know. */
export interface Session {
  readonly viewer: SessionReply['viewer'];
  readonly revision: number;
  readonly storages: readonly string[];
  readonly problems: readonly Problem[];
  mayWrite(storage: string): boolean;
}

export function sessionOf({ viewer, revision, storageList, problems }: SessionReply): Session {
  return {
    viewer,
    revision,
    problems,
    storages: (storageList ?? []).flatMap((storage) => storage?.name ?? []),
    mayWrite: (name) => storageList?.some((storage) => storage?.name === name && storage.writable) ?? false,
  };
}

export const SessionContext = createContext<Session | undefined>(undefined);

export function useSession(): Session {
  const session = useContext(SessionContext);
  if (!session) throw new Error('A screen was drawn before the session was known.');
  return session;
}
