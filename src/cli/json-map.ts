import type { Json } from '../model/value.js';

export type JsonMap = Record<string, Json>;

export const isMap = (json: Json | undefined): json is JsonMap =>
  typeof json === 'object' && json !== null && !Array.isArray(json);
