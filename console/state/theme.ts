import { readSaved, save } from './saved.js';
import { Store } from './store.js';

const system = matchMedia('(prefers-color-scheme: dark)');
const wanted = (): string => readSaved('localStorage', 'theme') ?? (system.matches ? 'dark' : 'light');

export const theme = new Store(wanted());

function paint(): void {
  document.documentElement.dataset.theme = theme.value;
}
paint();
theme.listen(paint);
system.addEventListener('change', () => theme.set(wanted()));

/** Choosing the system's own theme goes back to following it. */
export function switchTheme(): void {
  const next = theme.value === 'dark' ? 'light' : 'dark';
  save('localStorage', 'theme', (next === 'dark') === system.matches ? undefined : next);
  theme.set(next);
}
