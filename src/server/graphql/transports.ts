import type { Service } from './context.js';
import { Streams } from './event-stream.js';
import { createSubscriber, type Subscribe } from './events.js';
import { createPreparer, type Prepare } from './prepared.js';

/** What the short path, Yoga and WebSockets share. */
export interface Transports {
  readonly service: Service;
  readonly prepare: Prepare;
  readonly subscribe: Subscribe;
  readonly streams: Streams;
}

export function createTransports(service: Service): Transports {
  const prepare = createPreparer(service.schema, service.member.database.catalog.limits);
  return { service, prepare, subscribe: createSubscriber(service), streams: new Streams() };
}
