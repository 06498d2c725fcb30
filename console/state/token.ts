import { readSaved, save } from './saved.js';
import { Store } from './store.js';

export const token = new Store(readSaved('sessionStorage', 'token') ?? readSaved('localStorage', 'token'));

/** The server has asked for a token, or no longer knows this one. */
export const needsToken = new Store(false);

/** A token lasts as long as its tab, unless it is to be remembered. */
export function signIn(value: string, remember: boolean): void {
  save('sessionStorage', 'token', remember ? undefined : value);
  save('localStorage', 'token', remember ? value : undefined);
  token.set(value);
  needsToken.set(false);
}

/** Loads the page again, so that nothing which the token fetched is left in it. */
export function signOut(): void {
  save('sessionStorage', 'token', undefined);
  save('localStorage', 'token', undefined);
  location.reload();
}
