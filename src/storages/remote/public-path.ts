const HARMLESS_PARAMETER = /^(?:(?:table|sslmode|credentials|timeout|file|labels)=|endpoint=(?!.*(?:@|%40)))/;

/** The lower-case scheme of `scheme://…`. */
export function schemeOf(path: string): string | undefined {
  return /^([a-z][a-z\d+.-]*):\/\//i.exec(path)?.[1]?.toLowerCase();
}

/** A storage's path as registered, without credentials. It also hides them in a URL that is malformed. */
export function publicPath(path: string): string {
  const scheme = schemeOf(path);
  if (scheme === undefined || scheme === 'file') return path;
  const start = scheme.length + '://'.length;
  const end = URL.canParse(path) ? path.search(/[?#]|$/) : path.length;
  const at = scheme === 'git+file' ? -1 : path.lastIndexOf('@', end);
  // Over HTTP a token often stands in the user's place.
  const user = at === -1 || scheme.includes('http') ? '' : path.slice(start, at).replace(/[:?].*/s, '');
  const [, place = '', query = '', fragment = ''] =
    /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(path.slice(Math.max(start, at + 1))) ?? [];
  const kept = query.split('&').filter((parameter) => HARMLESS_PARAMETER.test(parameter));
  return [
    path.slice(0, start),
    user && `${user}@`,
    place,
    kept.length > 0 ? `?${kept.join('&')}` : '',
    scheme.startsWith('git+') ? fragment : '',
  ].join('');
}
