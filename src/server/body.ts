import type { IncomingMessage } from 'node:http';
import { MollyError } from '../model/errors.js';
import { type Limits, nameLimit } from '../model/limits.js';
import { HttpError } from './route.js';

const EMPTY = Buffer.alloc(0);
/** JSON shorter than this can't grow to much in memory. */
const SMALL_JSON_BYTES = 64 * 1024;
const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, OPEN_MAP] = Buffer.from('"\\,[{');

/** Calls back once: with the whole body, or with why it is refused. A client that has gone gets no call. */
export function readBody(request: IncomingMessage, limits: Limits, done: (body: Buffer | MollyError) => void): void {
  const { 'content-length': length, 'transfer-encoding': chunked } = request.headers;
  const bytes = Number(length);
  if (bytes > limits.requestBytes) done(tooLarge(limits));
  else if (!chunked && !bytes) done(EMPTY);
  else if (!bytes || bytes > SMALL_JSON_BYTES) awaitBody(request, limits, done);
  // A short body has mostly come with its headers, and then needs no listeners and no timer.
  else
    process.nextTick(() =>
      request.readableLength === bytes ? done(request.read()) : awaitBody(request, limits, done),
    );
}

function tooLarge(limits: Limits): MollyError {
  return new MollyError('LIMIT_EXCEEDED', `The request has more bytes than ${nameLimit(limits, 'requestBytes')}.`);
}

function awaitBody(request: IncomingMessage, limits: Limits, done: (body: Buffer | MollyError) => void): void {
  let chunks: Buffer[] | undefined = [];
  let bytes = 0;
  const finish = (outcome: Buffer | MollyError): void => {
    clearTimeout(timer);
    chunks = undefined;
    done(outcome);
  };
  const timer = setTimeout(() => {
    if (!request.destroyed)
      finish(
        new HttpError(
          408,
          'LIMIT_EXCEEDED',
          `The request took more seconds to send than ${nameLimit(limits, 'requestSeconds')}.`,
        ),
      );
  }, limits.requestSeconds * 1000).unref();
  request.on('data', (chunk: Buffer) => {
    bytes += chunk.length;
    if (chunks?.push(chunk) && bytes > limits.requestBytes) finish(tooLarge(limits));
  });
  request.on('end', () => {
    if (!chunks) return;
    const body = (chunks.length === 1 && chunks[0]) || Buffer.concat(chunks);
    finish(
      body.length > SMALL_JSON_BYTES && request.headers['content-type']?.includes('json')
        ? checkJson(body, limits)
        : body,
    );
  });
}

/** Parsed, a few megabytes of brackets would take hundreds. */
function checkJson(body: Buffer, limits: Limits): Buffer | MollyError {
  let values = 0;
  let inString = false;
  for (let i = 0; i < body.length; i++) {
    const byte = body[i];
    if (byte === QUOTE) inString = !inString;
    else if (inString) i += Number(byte === BACKSLASH);
    else if (byte === COMMA || byte === OPEN_LIST || byte === OPEN_MAP) values++;
  }
  return values > limits.replyValues
    ? new MollyError('LIMIT_EXCEEDED', `The request holds more values than ${nameLimit(limits, 'replyValues')}.`)
    : body;
}
