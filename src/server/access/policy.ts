/**
 * The fields that any token may ask for. Their resolvers read through a `View`, or write under the token's grant.
 * Every other field needs an admin, so one that is added to the schema is closed until it is listed here.
 */
const OPEN_TO_ANY_TOKEN: Readonly<Record<string, string>> = {
  Query:
    'storageList storagesList properties property revision problems history config compare search instances viewer',
  Mutation: 'refresh setProperty deleteProperty apply rollback revert accept report',
  Subscription: 'changes config activity',
  Viewer: 'name admin secrets',
  Rollout: 'name application when percent',
  FileChange: 'storage file before after',
  Instance: 'id labels path rollouts revision state error seenAt',
  Storage: 'name len documents path writable problems options environments applications configs rollouts',
  Document: 'name len properties file format revision stale content render problems writable text',
  Property: 'path key value raw json type tag line resolved sensitive references referencedBy file origins usedBy',
  Config:
    'path document profiles stale resolved problems version rollouts schema property revision layers properties content render',
  Revision: 'number time author message changes changeCount configChanges problems files',
  Change: 'kind path key value json previous resolved sensitive',
  Problem: 'severity code message storage file line column key config',
};

export function needsAdmin(type: string, field: string): boolean {
  return !OPEN_TO_ANY_TOKEN[type]?.split(' ').includes(field);
}
