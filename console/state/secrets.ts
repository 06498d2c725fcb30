import { pageOf, route } from './route.js';
import { Store } from './store.js';

export const MASK = '••••••••';

/** Whether this page shows its secrets. Leaving the page masks them again. */
export const revealed = new Store(false);

let page = pageOf(route.value);
route.listen(() => {
  if (page !== pageOf(route.value)) revealed.set(false);
  page = pageOf(route.value);
});
