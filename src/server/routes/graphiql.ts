import { READING, type Route, sendText } from '../route.js';

const EXAMPLES = `# Press the run button and pick an example.
# They read the samples that "npm start" serves.

query Storages {
  storageList {
    name
    documents {
      name
      len
    }
  }
}

query OneProperty {
  property(path: "mollydb://db/mongodb?key=database.port") {
    value
    json
    referencedBy
  }
}

query LogLevels {
  properties(storage: "ms", property: "log.level") {
    path
    raw
    value
  }
}

query History {
  history(path: "mollydb://db/mongodb", first: 5) {
    number
    time
    changes {
      key
      previous
      value
    }
  }
}

# Run this, then edit a file under storages/.
subscription Changes {
  changes {
    number
    changes {
      kind
      path
      value
    }
  }
}
`;

const TOKEN_NOTE = '# This server needs a token. Put yours in\n# place of TOKEN under Headers, below.\n\n';

/** Everything that the page needs is in it, and the policy keeps it from asking the network for more. */
const POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'";

/** The page works its endpoint out, for a proxy at a sub-path. Given a relative one, it subscribes at the root. */
const ENDPOINT_MARK = 'the endpoint of mollydb';
const ENDPOINT = "new URL('graphql', location.href).href";
const CONSOLE_LINK =
  '<a href="ui/" style="position:fixed;top:22px;right:110px;z-index:10;padding:6px 14px;border-radius:6px;' +
  'background:#d60590;color:#fff;font:600 14px system-ui,sans-serif;text-decoration:none">Console</a>';

async function renderPage(needsToken: boolean): Promise<Buffer> {
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  const page = renderGraphiQL({
    title: 'mollydb',
    logo: '',
    shouldPersistHeaders: false,
    endpoint: ENDPOINT_MARK,
    subscriptionsProtocol: 'SSE',
    // The page opens on `query`, which its types leave out, and ignores `defaultQuery`.
    ...{ query: needsToken ? TOKEN_NOTE + EXAMPLES : EXAMPLES },
    ...(needsToken && {
      defaultHeaders: '{\n  "Authorization": "Bearer TOKEN"\n}',
      defaultEditorToolsVisibility: 'headers',
    }),
  }).replace(JSON.stringify(ENDPOINT_MARK), ENDPOINT);
  const end = page.lastIndexOf('</body>');
  return Buffer.from(page.slice(0, end) + CONSOLE_LINK + page.slice(end));
}

/** The page is several megabytes, so it is loaded only when someone first asks for it. */
export function graphiqlRoute(needsToken: boolean): Route {
  let page: Promise<Buffer> | undefined;
  return {
    name: 'graphiql',
    methods: READING,
    open: true,
    early: true,
    matches: (path, { method, url, headers: { accept } }) =>
      path === '/' ||
      (path === '/graphql' &&
        method === 'GET' &&
        (accept?.includes('text/html') || (url === path && (accept ?? '*/*') === '*/*'))),
    async handle({ response }) {
      page ??= renderPage(needsToken);
      sendText(response.setHeader('content-security-policy', POLICY), 200, 'text/html; charset=utf-8', await page);
    },
  };
}
