import type { FormatName } from '../model/reading.js';
import { env } from './flat/env.js';
import { ini } from './flat/ini.js';
import { properties } from './flat/properties.js';
import type { Format } from './format.js';
import { json } from './json/index.js';
import { toml } from './toml/index.js';
import { yaml } from './yaml/index.js';

export const FORMATS: Readonly<Record<FormatName, Format>> = {
  YAML: yaml,
  JSON: json,
  TOML: toml,
  INI: ini,
  PROPERTIES: properties,
  ENV: env,
};
