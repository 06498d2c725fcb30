import { request } from 'undici';

export async function post(url, body, headers = {}) {
  const reply = await request(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
    headersTimeout: 0,
  });
  if (reply.statusCode !== 200) throw new Error(`${url} answered ${reply.statusCode}: ${await reply.body.text()}`);
  return reply.body.json();
}

/** The bytes of an HTTP/1.1 request: a POST of JSON if it has a body, or else a GET. */
export function requestText(url, { route, body = undefined, headers = {} }) {
  const json = body === undefined ? '' : JSON.stringify(body);
  const typing = json && { 'content-type': 'application/json', 'content-length': Buffer.byteLength(json) };
  const lines = Object.entries({ host: url.slice('http://'.length), ...typing, ...headers }).map((pair) =>
    pair.join(': '),
  );
  return `${json ? 'POST' : 'GET'} ${route} HTTP/1.1\r\n${lines.join('\r\n')}\r\n\r\n${json}`;
}
