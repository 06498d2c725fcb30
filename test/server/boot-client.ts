// A model of how Spring Boot takes in what Spring Cloud Config's client fetches, written from their sources.
import { isActive } from '../../src/configs/profiles.js';

const ON_PROFILE = 'spring.config.activate.on-profile';
const V2 = 'application/vnd.spring-cloud.config-server.v2+json';
const isAt = (key, name) => key === name || key.startsWith(`${name}[`);
const listIn = (values, name) =>
  Object.entries(values).flatMap(([key, value]) => (isAt(key, name) ? `${value}`.split(',') : []));

async function fetchSources(url, profiles, headers) {
  const reply = await fetch(`${url}/${encodeURIComponent(profiles.join())}`, { headers: { accept: V2, ...headers } });
  if (reply.status !== 200) throw new Error(`${reply.status} for ${profiles}`);
  return (await reply.json()).propertySources.map(({ name, source }) => ({
    name,
    values: Object.fromEntries(Object.entries(source).map(([key, { value }]) => [key, value])),
    isLifted: profiles.some((profile) => profile !== 'default' && new RegExp(`[-,]${profile}\\b`).test(name)),
  }));
}

function refuse({ name, values }, ...names) {
  const key = Object.keys(values).find((key) => names.some((one) => key.startsWith(`spring.profiles.${one}`)));
  if (key) throw new Error(`${key} is invalid in ${name}`);
}

function profilesFrom(sources, active) {
  for (const source of sources) if (ON_PROFILE in source.values) refuse(source, '');
  const membersOf = (profile) =>
    sources.map(({ values }) => listIn(values, `spring.profiles.group.${profile}`)).find(({ length }) => length) ?? [];
  const expand = (profile) => [profile, ...membersOf(profile).flatMap(expand)];
  const all = [...sources.flatMap(({ values }) => listIn(values, 'spring.profiles.include')), ...active];
  return [...new Set((all.length > 0 ? all : ['default']).flatMap(expand))];
}

/** A list comes from the first source that has any of it, and a default is not searched again. */
function bind(sources) {
  const values = {};
  for (const source of sources) {
    const taken = new Set(Object.keys(values).map((key) => key.split('[')[0]));
    for (const [key, value] of Object.entries(source.values)) if (!taken.has(key.split('[')[0])) values[key] = value;
  }
  const resolve = (value) =>
    typeof value !== 'string'
      ? value
      : value.replace(/(\\?)\$\{([^:}]*)(?::([^}]*))?\}/g, (source, backslash, key, otherwise) => {
          if (backslash) return source.slice(1);
          if (!(key in values) && otherwise === undefined) throw new Error(`Could not resolve ${source}`);
          return key in values ? resolve(values[key]) : otherwise;
        });
  const stop = values['spring.main.log-startup-info'];
  if (typeof stop === 'string') throw new Error(`Cannot bind to SpringApplication: ${stop}`);
  const own = Object.entries(values).filter(([key]) => !key.startsWith('spring.'));
  return Object.fromEntries(own.map(([key, value]) => [key, resolve(value)]));
}

/** The profiles and values with which an application starts. An old client takes no profiles from the server. */
export async function boot(url, active, { headers = {}, isOld = false } = {}) {
  const first = await fetchSources(url, ['default'], headers);
  const profiles = profilesFrom(isOld ? [] : first, active);
  const second = profiles.join() === 'default' ? [] : await fetchSources(url, profiles, headers);
  for (const source of second) if (!source.isLifted && !isOld) refuse(source, 'active', 'default', 'include');
  const ordered = [
    ...second.filter(({ isLifted }) => isLifted),
    ...second.filter(({ isLifted }) => !isLifted),
    ...first,
  ];
  const kept = ordered.filter(({ values }) => !(ON_PROFILE in values) || isActive(values[ON_PROFILE], profiles));
  // A source that is added under a name that is taken puts the earlier one out.
  return { profiles, values: bind(kept.filter(({ name }, i) => kept.findLastIndex((one) => one.name === name) === i)) };
}
