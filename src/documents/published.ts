import type { Limits } from '../model/limits.js';
import type { World } from './document.js';
import type { Readers } from './readers.js';
import type { Shelf } from './shelf.js';

/** What is being served, as a draft sees it. */
export interface Published extends World {
  readonly limits: Limits;
  readonly readers: Readers;
  shelf(storage: string): Shelf | undefined;
}
