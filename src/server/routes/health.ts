import { READING, type Route, sendText } from '../route.js';

function probe(name: string, isWell: () => boolean): Route {
  return {
    name,
    methods: READING,
    open: true,
    early: true,
    matches: (path) => path === `/${name}`,
    handle: ({ response }) => sendText(response, isWell() ? 200 : 503, 'text/plain', isWell() ? 'ok\n' : 'not ready\n'),
  };
}

export function healthRoutes(isReady: () => boolean): Route[] {
  return [probe('healthz', () => true), probe('readyz', isReady)];
}
