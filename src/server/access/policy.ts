/**
 * The fields that any token may ask for. Their resolvers read through a `View`, or write under the token's grant.
 * Every other field needs an admin, so one that is added to the schema is closed until it is listed here.
 */
const OPEN_TO_ANY_TOKEN: Readonly<Record<string, string>> = {
  Query: 'storageList storagesList properties property revision problems history config',
  Mutation: 'refresh setProperty deleteProperty apply rollback',
  Subscription: 'changes',
  Storage: 'name len documents path writable problems',
  Document: 'name len properties file format revision stale content render problems',
  Property: 'path key value raw json type tag line resolved sensitive references referencedBy',
  Config: 'revision layers properties content render',
  Revision: 'number time author message changes',
  Change: 'kind path key value json previous resolved',
  Problem: 'severity code message storage file line column',
};

export function needsAdmin(type: string, field: string): boolean {
  return !OPEN_TO_ANY_TOKEN[type]?.split(' ').includes(field);
}
