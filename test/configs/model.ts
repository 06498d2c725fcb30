// Random layers, and a plain model of what a good config made of them holds. It shares no code with the product.
import fc from 'fast-check';

const value = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom(1, 2, 3, 9, 'text') },
  { weight: 3, arbitrary: fc.constantFrom('${x}', 'u:${y}', '${m.p}', '${t.db.h}', '${mollydb://t/db?key=h}!') },
);
const layer = fc.record(
  {
    x: value,
    y: value,
    m: fc.oneof(fc.record({ p: value, q: value }, { requiredKeys: [] }), fc.constant(null)),
    l: fc.array(value, { maxLength: 2 }),
  },
  { requiredKeys: [] },
);
export const LAYERS = ['application', 'application-prod', 'a', 'a-prod', 'a-dev', 'b', 'b-prod'];
export const layerOf = (name) =>
  fc.tuple(
    fc.constant(`s/${name}.yml`),
    layer.filter((one) => Object.keys(one).length > 0),
  );
export const layerEdit = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom(...LAYERS).chain(layerOf) },
  { weight: 1, arbitrary: fc.constantFrom(...LAYERS).map((name) => [`s/${name}.yml`, null]) },
  { weight: 3, arbitrary: fc.tuple(fc.constant('t/db.yml'), fc.constantFrom({ h: 'h1' }, { h: 9 }, { o: 1 }, null)) },
);

const isMap = (json) => typeof json === 'object' && json !== null && !Array.isArray(json);

function overlay(under, over) {
  if (over === null && isMap(under)) return under;
  if (!isMap(under) || !isMap(over)) return over;
  return { ...under, ...Object.fromEntries(Object.entries(over).map(([key, own]) => [key, overlay(under[key], own)])) };
}

/** `files` has the content of each `STORAGE/FILE`. */
export function modelOf(files, path) {
  const [, storage, name, profile] = /\/\/(\w+)\/([\w-]+)\?profiles=(\w+)/.exec(path);
  const names = ['application', name, `application-${profile}`, `${name}-${profile}`];
  const merged = names.flatMap((one) => files[`${storage}/${one}.yml`] ?? []).reduce(overlay, {});
  function resolve(json, key) {
    if (Array.isArray(json)) return json.map((item, i) => resolve(item, `${key}.${i}`));
    if (isMap(json))
      return Object.fromEntries(
        Object.entries(json).map(([own, item]) => [own, resolve(item, key ? `${key}.${own}` : own)]),
      );
    const [source, named] = (typeof json === 'string' && /\$\{(.*)\}/.exec(json)) || [];
    if (!source || named === key) return json;
    const target = named.includes('db')
      ? files['t/db.yml']?.h
      : named.split('.').reduce((node, step) => node?.[step], merged);
    if (target === undefined) return json;
    const resolved = named.includes('db') ? target : resolve(target, named);
    return source === json ? resolved : json.replace(source, () => resolved);
  }
  return resolve(merged, '');
}
