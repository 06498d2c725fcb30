// The storage `c`: one application in layers, and edits of which a third break its config in production.
import fs from 'node:fs';
import path from 'node:path';

export const CONFIG = 'mollydb://c/app?profiles=prod';

const GOOD = {
  'app-prod.yml': (version) => `size: ${version}\nhost: \${c.db.address}\n`,
  'db.yml': (version) => `address: h${version}\n`,
  'app.yml': (version) => `size: 0\nhost: local\nuser: u${version}\nurl: \${user}@\${host}/\${size}\ntag: \${s.w.v}\n`,
};
/** Each file is valid alone. They fail the schema, leave a reference dangling, and take a placeholder's target. */
const BREAKING = {
  'app-prod.yml': (version) => GOOD['app-prod.yml'](`-${version}`),
  'db.yml': (version) => `moved: h${version}\n`,
  'app.yml': (version) => GOOD['app.yml'](version).replace('user:', 'name:'),
};

export const LAYER_FILES = {
  'c/.mollydb.yml': 'environments: [dev, prod]\n',
  'c/app.schema.json': '{"properties":{"size":{"minimum":0}}}',
  ...Object.fromEntries(Object.entries(GOOD).map(([file, text]) => [`c/${file}`, text(0)])),
};

/** Whether a config, as text by key, is whole, within its schema, and made of versions that were saved. */
export function isSound(values, made) {
  const { size, host = '', user = '', url, tag } = values;
  const versions = [size, host.replace(/^h/, ''), user.replace(/^u/, ''), tag];
  return (
    Object.keys(values).length === 5 && versions.every((one) => made.has(one)) && url === `${user}@${host}/${size}`
  );
}

export function createLayers(root, next) {
  let broken;
  function save(file, text) {
    fs.writeFileSync(path.join(root, 'c/.saving'), text);
    fs.renameSync(path.join(root, 'c/.saving'), path.join(root, 'c', file));
  }
  return {
    /** One file at most is breaking, and the others are edited meanwhile. */
    edit(random) {
      const file = random.pick(Object.keys(GOOD));
      const breaks = broken === undefined && random() < 0.35;
      if (breaks || broken === file) broken = breaks ? file : undefined;
      save(file, (breaks ? BREAKING : GOOD)[file](next()));
    },
    /** Mends all, and answers what the config should then hold but for its tag. */
    mend() {
      const version = next();
      for (const [file, text] of Object.entries(GOOD)) save(file, text(version));
      return { size: version, host: `h${version}`, user: `u${version}`, url: `u${version}@h${version}/${version}` };
    },
  };
}
