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

async function renderPage(needsToken: boolean): Promise<Buffer> {
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  return Buffer.from(
    renderGraphiQL({
      title: 'mollydb',
      logo: '',
      shouldPersistHeaders: false,
      endpoint: '/graphql',
      subscriptionsProtocol: 'SSE',
      // The page opens on `query`, which its types leave out, and ignores `defaultQuery`.
      ...{ query: needsToken ? TOKEN_NOTE + EXAMPLES : EXAMPLES },
      ...(needsToken && {
        defaultHeaders: '{\n  "Authorization": "Bearer TOKEN"\n}',
        defaultEditorToolsVisibility: 'headers',
      }),
    }),
  );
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
