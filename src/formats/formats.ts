import type { FormatName } from '../model/reading.js';
import type { Format } from './format.js';
import { yaml } from './yaml/index.js';

export const FORMATS: Partial<Record<FormatName, Format>> = {
  YAML: yaml,
};
