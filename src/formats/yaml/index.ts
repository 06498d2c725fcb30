import type { Format } from '../format.js';
import { openYaml } from './edit.js';
import { readYaml } from './read.js';

export const yaml: Format = {
  read: (text, limits) => readYaml(text, limits).reading,
  open: openYaml,
};
