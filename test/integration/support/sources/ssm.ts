import { createHash, createHmac, randomUUID } from 'node:crypto';
import { apply, loginBy, startWeb } from './web.js';

export const REGION = 'xx-test-1';
export const KEYS = { accessKeyId: 'MADEUPKEYID', secretAccessKey: 'made-up-secret-key' };
export const ROLE = { RoleArn: 'arn:aws:iam::000000000000:role/mollydb', WebIdentityToken: 'made-up-identity' };

const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const hmac = (key, text) => createHmac('sha256', key).update(text).digest();

/** Checks Signature Version 4 without the library that makes it. Answers the type of the fault. */
function faultOfSignature({ method, target, headers, body }, accounts) {
  const form = /^AWS4-HMAC-SHA256 Credential=(\w+)\/(\S+), SignedHeaders=(\S+), Signature=(\w+)$/;
  const [, id, scope, names, signature] = form.exec(headers.authorization) ?? [];
  const account = accounts.get(id);
  if (!account || account.sessionToken !== headers['x-amz-security-token']) return 'UnrecognizedClientException';
  const lines = names.split(';').map((name) => `${name}:${headers[name]}\n`);
  const canonical = [method, target, '', lines.join(''), names, sha256(body)].join('\n');
  const date = headers['x-amz-date'];
  const key = [date.slice(0, 8), REGION, 'ssm', 'aws4_request'].reduce(hmac, `AWS4${account.secretAccessKey}`);
  const expected = hmac(key, ['AWS4-HMAC-SHA256', date, scope, sha256(canonical)].join('\n')).toString('hex');
  return signature === expected && names.includes('host') ? undefined : 'InvalidSignatureException';
}

/** A fake of GetParametersByPath, whose first page is always empty, and of STS's AssumeRoleWithWebIdentity. */
export async function inSsm(files) {
  const stored = new Map();
  const accounts = new Map([[KEYS.accessKeyId, KEYS]]);

  function assumeRole({ body, send }) {
    const form = Object.fromEntries(new URLSearchParams(body));
    const isRight = Object.entries({ ...ROLE, Action: 'AssumeRoleWithWebIdentity', Version: '2011-06-15' }).every(
      ([name, value]) => form[name] === value,
    );
    if (!isRight || !form.RoleSessionName) {
      return send(400, '<ErrorResponse><Error><Code>InvalidIdentityToken</Code></Error></ErrorResponse>');
    }
    const [id, secretAccessKey, sessionToken] = [`ID${randomUUID().slice(0, 8)}`, randomUUID(), randomUUID()];
    accounts.set(id, { secretAccessKey, sessionToken });
    const Expiration = new Date(Date.now() + place.sessionSeconds * 1000).toISOString();
    const fields = { AccessKeyId: id, SecretAccessKey: secretAccessKey, SessionToken: sessionToken, Expiration };
    const xml = ['Credentials', `${form.Action}Result`, `${form.Action}Response`].reduce(
      (inner, name) => `<${name}>${inner}</${name}>`,
      Object.entries(fields).reduce((all, [name, value]) => `${all}<${name}>${value}</${name}>`, ''),
    );
    return send(200, xml, { 'content-type': 'text/xml' });
  }

  const web = await startWeb((exchange) => {
    const { headers, body } = exchange;
    if (headers['content-type'] === 'application/x-www-form-urlencoded') return assumeRole(exchange);
    const send = (status, json) => exchange.send(status, json, { 'content-type': 'application/x-amz-json-1.1' });
    const fail = (__type) => send(400, { __type, message: 'The request was refused.' });
    const fault = faultOfSignature(exchange, accounts);
    if (fault) return fail(fault);
    if (headers['x-amz-target'] !== 'AmazonSSM.GetParametersByPath') return fail('UnknownOperationException');
    if (place.throttles-- > 0) return fail('ThrottlingException');
    const { Path, Recursive, WithDecryption, MaxResults = 10, NextToken } = JSON.parse(body);
    if (!Path.startsWith('/') || MaxResults > 10) return fail('ValidationException');
    if (NextToken === undefined) return send(200, { Parameters: [], NextToken: 'from-0' });
    const folder = Path.replace(/\/?$/, '/');
    const all = [...stored].filter(
      ([name]) => name.startsWith(folder) && (Recursive || !name.includes('/', folder.length)),
    );
    const from = Number(NextToken.slice('from-'.length));
    const Parameters = all.slice(from, from + MaxResults).map(([Name, value]) => ({
      Name,
      Type: value.secure ? 'SecureString' : 'String',
      Value: value.secure ? (WithDecryption ? value.secure : 'AQICAH') : value,
    }));
    return send(200, {
      Parameters,
      NextToken: from + MaxResults < all.length ? `from-${from + MaxResults}` : undefined,
    });
  });
  const ORIGIN = `ssm://${REGION},${web.origin}`;
  const login = { ORIGIN, ACCESS_KEY_ID: KEYS.accessKeyId, SECRET_ACCESS_KEY: KEYS.secretAccessKey };
  const place = Object.assign(web, loginBy(login, 'SECRET_ACCESS_KEY'), {
    path: `ssm://${REGION}/app?credentials=test&endpoint=${web.origin}`,
    ORIGIN,
    accounts,
    throttles: 0,
    sessionSeconds: 3600,
    /** A value is text, or `{ secure: text }`. */
    change: (changes, under = '/app/') => apply(stored, changes, (key) => under + key),
  });
  place.change(files);
  return place;
}
