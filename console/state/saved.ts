type Place = 'localStorage' | 'sessionStorage';

/** Two servers behind one proxy share an origin, so names hold the console's own path. */
const nameOf = (name: string): string => `mollydb ${location.pathname} ${name}`;

export function readSaved(place: Place, name: string): string | undefined {
  try {
    return window[place].getItem(nameOf(name)) ?? undefined;
  } catch {
    return undefined;
  }
}

export function save(place: Place, name: string, value: string | undefined): void {
  try {
    if (value === undefined) window[place].removeItem(nameOf(name));
    else window[place].setItem(nameOf(name), value);
  } catch {
    // The browser blocks storage, so the value lasts as long as the page.
  }
}
